import { InputError, isInputError, type Registry } from "@tsad/core";
import { readJsonFile, writeFileAtomic } from "@tsad/io";
import { createPlan, detectOutliers, type Plan, type ProudConfig } from "@tsad/proud";
import { type Command, InvalidArgumentError, Option } from "commander";
import { addPluginFlag, addReadFlags, specFrom, wholeNumber } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { say } from "../terminal/say.js";
import { type InputFlags, openInput, readSample } from "./proud-input.js";
import { type KafkaFlags, proudOnKafka, usesKafka } from "./proud-kafka.js";
import { influxResults, printResults } from "./proud-output.js";

interface Flags extends InputFlags, KafkaFlags, Record<"k" | "R" | "W" | "S", number[]> {
  space?: string;
  algorithm?: string;
  partitioning?: string;
  partitions?: number[];
  tree_init?: number;
  sample_size?: number;
  distance?: string;
  lateness?: number;
  workers?: number;
  plugin?: string[];
  load?: string;
  save?: string;
}

const FLAG_OF_OPTION: Record<string, string> = { treeInit: "tree_init", allowedLateness: "lateness", nJobs: "workers" };

function numberList(text: string): number[] {
  const values = text.split(";").map((item) => (item.trim() === "" ? Number.NaN : Number(item)));
  if (!values.every(Number.isFinite))
    throw new InvalidArgumentError('Give a number, or several with ";" between, in quotes.');
  return values;
}

async function configOf(flags: Flags, registry: Registry): Promise<Record<string, unknown>> {
  const { partitions = [], distance } = flags;
  const part = (text: string | undefined): unknown => text && (text.startsWith("{") ? specFrom(text, registry) : text);
  // Later releases of the original put the space in the algorithm's name.
  const [, algorithm = flags.algorithm, space = flags.space] =
    /^(amcod|sop|psod|pmcsky)_(rk|rkws)$/.exec(flags.algorithm ?? "") ?? [];
  if (partitions.length > 1 && (flags.partitioning ?? "grid") !== "grid")
    throw new InputError("--partitions takes a list only for the grid. Give one number.");
  return {
    ...Object.fromEntries(
      (["k", "R", "W", "S"] as const).map((name) => [name, flags[name].length > 1 ? flags[name] : flags[name][0]]),
    ),
    ...{ space, algorithm: await part(algorithm), distance: await part(distance) },
    partitioning:
      partitions.length > 1 ? { type: "grid", config: { cells: partitions } } : await part(flags.partitioning),
    partitions: partitions.length > 1 ? undefined : partitions[0],
    ...{ treeInit: flags.tree_init ?? flags.sample_size, allowedLateness: flags.lateness, nJobs: flags.workers },
  };
}

function planOf(config: Record<string, unknown>, registry: Registry): Plan {
  try {
    return createPlan(config, registry);
  } catch (error) {
    if (!isInputError(error)) throw error;
    throw new InputError(
      error.message.replace(/^\$\.(\w+)(\.type)?/, (_all, name) => `--${FLAG_OF_OPTION[name] ?? name}`),
    );
  }
}

async function proud(flags: Flags): Promise<void> {
  const registry = await loadRegistry(flags.plugin);
  const config = await configOf(flags, registry);
  const plan = planOf(config, registry);
  for (const notice of plan.notices) say(notice);
  if (!plan.builtIn && (flags.workers ?? 1) > 1) say("An algorithm or distance from a plugin runs on one thread.");
  if (usesKafka(flags)) return proudOnKafka(plan, flags, await readSample(flags, plan.treeInit));
  const resume = flags.load === undefined ? undefined : await readJsonFile(flags.load);
  const sample = await readSample(flags, plan.treeInit);
  const { blocks, unordered } = await openInput(flags, registry);
  const chosen = { ...config, allowedLateness: flags.lateness ?? (unordered ? Number.MAX_SAFE_INTEGER : undefined) };
  const run = detectOutliers(blocks, chosen as ProudConfig, {
    registry,
    sample,
    resume,
    drain: flags.save === undefined,
  });
  const writers = [printResults(flags), await influxResults(flags)].filter((writer) => writer !== undefined);
  try {
    for await (const result of run) for (const writer of writers) await writer.write(result);
  } finally {
    for (const writer of writers) await writer.close();
  }
  if (flags.save !== undefined) await writeFileAtomic(flags.save, JSON.stringify(run.snapshot()));
  const { points, late, missing } = run.tallies;
  if (points === 0) say("The input has no points.");
  if (late > 0)
    say(
      `${late} of ${points} points came after their slide had closed and were dropped. Raise --lateness to wait for them.`,
    );
  if (missing > 0) say(`${missing} of ${points} points had a missing value or time and were dropped.`);
}

export function define(command: Command): void {
  command
    .requiredOption("--k <list>", 'the fewest neighbours of an inlier; lists are written "50;80"', numberList)
    .requiredOption("--R <list>", "how near a neighbour is", numberList)
    .requiredOption("--W <list>", "the window, in milliseconds, or in ids or rows where there are no times", numberList)
    .requiredOption("--S <list>", "the slide, in the same unit", numberList)
    .option("--input <file>", 'lines of id&v1,v2 or a table in any format; "-" is standard input')
    .option("--dataset <name>", "read $JOB_INPUT/NAME/input_20k.txt, or input.txt")
    .option("--space <space>", "single, rk or rkws (default: the least that holds the lists)")
    .option(
      "--algorithm <name>",
      "cells (default), naive, advanced, advanced_extended, slicing, pmcod, pmcod_net, amcod, sop, psod or pmcsky",
    )
    .option("--partitioning <name>", "replication, grid or tree (default: one that suits the algorithm)")
    .option(
      "--partitions <count>",
      'how many, or the cells per column of a grid, as "2;4;2" (default: one per thread)',
      numberList,
    )
    .option("--workers <count>", "threads (default: all cores, once the work proves heavy)", wholeNumber)
    .option(
      "--sample <file>",
      "typical points with no ids, to draw partitions from (default: tree_input.txt, or the input)",
    )
    .option("--tree_init <count>", "how many sample points to use (default: 10000)", wholeNumber)
    .addOption(new Option("--sample_size <count>").argParser(wholeNumber).hideHelp())
    .addOption(new Option("--DEBUG <value>").hideHelp())
    .option("--distance <name>", "euclidean (default) or jaccard")
    .option("--lateness <time>", "how long a slide waits for late points (default: one slide)", wholeNumber)
    .option("--field-delimiter <text>", 'between the id and the values (default: "&")')
    .option("--value-delimiter <text>", 'between the values (default: ",")')
    .option("--ids", "add the outliers' ids to each line, and to InfluxDB")
    .option("--json", "print each result as a line of JSON, with the ids")
    .option("--kafka <json>", "with KAFKA_TOPIC: group, resultTopic, idleMs, tls, sasl and timing, inline or as a file")
    .option("--reset", "with KAFKA_TOPIC: go on although the queries have changed")
    .option("--load <file>", "continue from a snapshot")
    .option("--save <file>", "at the end, keep the open windows in a snapshot in place of draining them");
  addReadFlags(addPluginFlag(command))
    .addHelpText(
      "after",
      "\nWith INFLUXDB_HOST and INFLUXDB_DB set (and INFLUXDB_USER, INFLUXDB_PASSWORD), results also go to InfluxDB.\nWith KAFKA_BROKERS and KAFKA_TOPIC set and no --input, this is one of any number of workers on that topic.",
    )
    .action(proud);
}
