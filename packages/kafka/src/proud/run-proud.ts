import { type Config, createRegistry, hashText, InputError, resolveOptions, type Static, Type } from "@tsad/core";
import { connectionOptions, connectionProblem, topicName } from "../connection.js";
import { type RunControl, runStages } from "../run-stages.js";
import type { Stage, Task, TaskContext } from "../stage.js";
import { workerOptions } from "../worker-options.js";
import { DetectTask, MergeTask, type ProudSetup, ReadTask, RouteTask } from "./tasks.js";

const options = Type.Object({
  topic: topicName("The topic of points."),
  group: Type.Optional(topicName("Names the job. Defaults to tsad-proud-TOPIC.")),
  resultTopic: Type.Optional(topicName("Where results go, exactly once. Defaults to GROUP.results.")),
  idleMs: Type.Integer({
    default: 10_000,
    minimum: 100,
    description: "How long an input partition with nothing to read holds the others back.",
  }),
  ...workerOptions.properties,
  ...connectionOptions.properties,
});

export interface ProudJob extends Pick<ProudSetup, "plan" | "sample" | "ids" | "deliver"> {
  /** As a Kafka source's connection and timing, with `topic`, `group`, `resultTopic` and `idleMs`. */
  kafka: Config<Static<typeof options>>;
}

const DEFAULT_PARTITIONS = 6;

export function proudStages(
  job: Omit<ProudJob, "kafka">,
  chosen: Static<typeof options>,
  notice?: RunControl["notice"],
): Stage[] {
  const { topic, group = `tsad-proud-${topic}`, resultTopic = `${group}.results`, idleMs } = chosen;
  const { queries, config, partitions = DEFAULT_PARTITIONS } = job.plan;
  const typeOf = (part: unknown): unknown => (part as { type?: string } | undefined)?.type ?? part;
  const identity = hashText(
    JSON.stringify([
      queries.map(({ W, S, R, k }) => [W, S, R, k]),
      partitions,
      ...[config.algorithm, config.partitioning, config.distance].map(typeOf),
    ]),
  ).toString(36);
  // What is under way between stages belongs to one plan, so each plan has topics of its own.
  const topics = {
    points: `${group}.${identity}.points`,
    slides: `${group}.${identity}.slides`,
    reports: `${group}.${identity}.reports`,
    results: resultTopic,
  };
  const outputs = Object.values(topics).map((name) => ({
    topic: name,
    partitions: name === topics.slides ? partitions : 1,
  }));
  const setup: ProudSetup = { ...job, partitions, idleMs, topics, notice };
  const stage = (input: string, Kind: new (setup: ProudSetup, context: TaskContext) => Task): Stage => ({
    ...{
      topic: input,
      group: input === topic ? group : input,
      deadLetterTopic: `${group}.dead-letters`,
      outputs,
      identity,
    },
    open: (context) => new Kind(setup, context),
  });
  return [
    stage(topic, ReadTask),
    stage(topics.points, RouteTask),
    stage(topics.slides, DetectTask),
    stage(topics.reports, MergeTask),
  ];
}

/** Makes this process one of a PROUD job's workers, until the signal aborts. */
export async function runProudWorker({ kafka, ...job }: ProudJob, control: RunControl = {}): Promise<void> {
  const chosen = resolveOptions(options, kafka, createRegistry());
  const problem = connectionProblem(chosen);
  if (problem) throw new InputError(problem);
  await runStages(proudStages(job, chosen, control.notice), chosen, control);
}
