import {
  type Blueprint,
  InputError,
  isRecord,
  type Json,
  type KeyedDetectors,
  type Registry,
  resolveSpec,
  type Sink,
  type Source,
  type Writer,
} from "@tsad/core";
import { brokersOf, locatedIn } from "./connection.js";
import { type DetectorJob, DetectorTask } from "./detector-task.js";
import { type IncidentJob, IncidentTask } from "./incident-task.js";
import type { Counters } from "./metrics.js";
import { type RunControl, runStages } from "./run-stages.js";
import type { SinkOptions } from "./sink.js";
import type { SourceOptions } from "./source.js";
import type { Stage } from "./stage.js";

export interface WorkerJob
  extends Pick<DetectorJob, "wide" | "mergeGap" | "incidents" | "stages" | "zone">,
    Pick<IncidentJob, "explain"> {
  /** A Kafka source. */
  source: Blueprint<Source>;
  sinks: readonly Blueprint<Sink>[];
  /** The spec, and whatever new keys start from. */
  detectors: KeyedDetectors;
  /** Names the saved model that they were loaded from, so that another is not mixed with its state. */
  model?: string;
  registry: Registry;
  directory?: string;
}

/** @internal */
export const isKafka = ({ part }: Blueprint): boolean => part.type === "Kafka";

/** A sink that takes nothing else says so by the tag `incidents`. */
const takesIncidents = ({ part, options }: Blueprint): boolean =>
  options.content === "incidents" || part.tags?.includes("incidents") === true;

/** The job with only the sinks for incidents, or only the others. */
const narrowed = (job: WorkerJob, incidents: boolean): WorkerJob => ({
  ...job,
  sinks: job.sinks.filter((sink) => takesIncidents(sink) === incidents),
});

function identityOf({ source, detectors, model, wide, registry }: WorkerJob): Pick<Stage, "identity" | "isSame"> {
  const { topic, columns, key, time } = source.options as SourceOptions;
  const identity = JSON.parse(
    JSON.stringify({ spec: detectors.blueprint.spec, model, topic, columns, key, time, wide: wide || undefined }),
  );
  return {
    identity,
    // A later release may have added options, which the stored spec gets by being resolved again.
    isSame(stored: Json): boolean {
      try {
        return (
          isRecord(stored) &&
          JSON.stringify({ ...stored, spec: resolveSpec(stored.spec, registry, "detector").spec }) ===
            JSON.stringify(identity)
        );
      } catch {
        return false;
      }
    },
  };
}

async function openOthers({ sinks, directory }: WorkerJob, { notice }: RunControl): Promise<Writer[]> {
  const writers: Writer[] = [];
  for (const sink of sinks.filter((each) => !isKafka(each))) {
    const writer = await sink.build().open({ directory, notice });
    if (!writer.flush)
      throw new InputError(
        `A ${sink.part.type} sink is whole only at the end, so a worker that dies would lose it. Use Kafka, InfluxDB, Webhook or standard output.`,
      );
    writers.push(writer);
  }
  return writers;
}

const kafkaSinks = ({ sinks }: WorkerJob): SinkOptions[] =>
  sinks.filter(isKafka).map(({ options }) => options as SinkOptions);

function namesOf({ source }: WorkerJob): Pick<Stage, "topic" | "group" | "deadLetterTopic"> {
  const { topic, group = `tsad-${topic}`, deadLetterTopic = `${group}.dead-letters` } = source.options as SourceOptions;
  return { topic, group, deadLetterTopic };
}

function checkJob(job: WorkerJob): void {
  const { mode, trained, blueprint } = job.detectors;
  const { topic, deadLetterTopic } = namesOf(job);
  const sinks = kafkaSinks(job);
  if (job.sinks.length === 0)
    throw new InputError("A Kafka source needs a sink, or its results would be lost. Add one.");
  if (mode === "batch" && !trained)
    throw new InputError(
      `${blueprint.part.type} must be fitted before it can score a stream. Give fit or load, or wrap it in Refit.`,
    );
  if ([deadLetterTopic, ...sinks.map((sink) => sink.topic)].includes(topic))
    throw new InputError(`${topic} would be fed with its own results. Write to another topic.`);
  const source = job.source.options as SourceOptions;
  if (sinks.some((sink) => sink.brokers !== undefined && brokersOf(sink) !== brokersOf(source)))
    throw new InputError("A transaction cannot span two clusters. Leave brokers out of the sink.");
}

const signalTopicOf = (job: WorkerJob): string | undefined =>
  job.sinks.some(takesIncidents) ? `${namesOf(job).group}.signals` : undefined;

export function detectorStage(job: WorkerJob, writers: readonly Writer[], notice?: RunControl["notice"]): Stage {
  const { detectors: start, wide, mergeGap, incidents, stages, zone } = job;
  const source = job.source.options as SourceOptions;
  const sinks = kafkaSinks(narrowed(job, false));
  const signalTopic = signalTopicOf(job);
  const settings = { source, sinks, writers, start, wide, mergeGap, incidents, stages, zone, signalTopic, notice };
  const outputs = [...sinks, ...(signalTopic ? [{ topic: signalTopic, partitions: 1 }] : [])];
  return { ...namesOf(job), ...identityOf(job), outputs, open: (context) => new DetectorTask(settings, context) };
}

/** Its topic has one partition, so one worker at a time groups the incidents of all. None if no sink wants them. */
export function incidentStage(job: WorkerJob, writers: readonly Writer[]): Stage | undefined {
  const topic = signalTopicOf(job);
  if (topic === undefined) return undefined;
  const sinks = kafkaSinks(narrowed(job, true));
  return {
    ...namesOf(job),
    ...identityOf(job),
    topic,
    group: topic,
    outputs: [{ topic, partitions: 1 }, ...sinks],
    open: (context) => new IncidentTask({ sinks, writers, incidents: job.incidents, explain: job.explain }, context),
  };
}

/** Makes this process one of a pipeline's workers, until the signal aborts. Gives what it did. */
export async function runWorker(job: WorkerJob, control: RunControl = {}): Promise<Counters> {
  checkJob(job);
  const forRows = await openOthers(narrowed(job, false), control);
  const forIncidents = await openOthers(narrowed(job, true), control);
  const writers = [...forRows, ...forIncidents];
  const stages = [detectorStage(job, forRows, control.notice), incidentStage(job, forIncidents) ?? []].flat();
  const source = locatedIn(job.directory, job.source.options as SourceOptions);
  try {
    const [{ counters }] = await runStages(stages, source, control);
    for (const writer of writers) await writer.close?.();
    return counters;
  } catch (error) {
    await Promise.allSettled(writers.map(async (writer) => writer.abort?.()));
    throw error;
  }
}
