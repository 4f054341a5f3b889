import type { Command } from "commander";

export interface CommandEntry {
  name: string;
  summary: string;
  /** Only the command that was asked for is loaded, which keeps `tsad --help` quick. */
  load(): Promise<{ define(command: Command): void }>;
}

export const COMMANDS: CommandEntry[] = [
  {
    name: "detect",
    summary: "score the rows of files and list the anomalous events",
    load: () => import("./commands/detect.js"),
  },
  {
    name: "explain",
    summary: "find the slice or the metric that caused a change",
    load: () => import("./commands/explain.js"),
  },
  { name: "forecast", summary: "say what comes next, with a band", load: () => import("./commands/forecast.js") },
  { name: "run", summary: "run a pipeline from a JSON config", load: () => import("./commands/run.js") },
  {
    name: "evaluate",
    summary: "measure a file of scores against its labels",
    load: () => import("./commands/evaluate.js"),
  },
  {
    name: "benchmark",
    summary: "compare detectors on a labelled corpus",
    load: () => import("./commands/benchmark.js"),
  },
  { name: "nab", summary: "run or score the Numenta Anomaly Benchmark", load: () => import("./commands/nab.js") },
  {
    name: "ranges",
    summary: "range-based precision and recall, as TSAD-Evaluator prints them",
    load: () => import("./commands/ranges.js"),
  },
  { name: "serve", summary: "start the service", load: () => import("./commands/serve.js") },
  {
    name: "watch",
    summary: "follow a Prometheus or SQL query, and alert on its incidents",
    load: () => import("./commands/watch.js"),
  },
  {
    name: "silence",
    summary: "keep a running service quiet about some series, as during a deploy",
    load: () => import("./commands/silence.js"),
  },
  {
    name: "proud",
    summary: "distance-outlier queries on sliding windows, with the flags of PROUD",
    load: () => import("./commands/proud.js"),
  },
  { name: "sprt", summary: "train SPRT-TANDEM to classify sequences early", load: () => import("./commands/sprt.js") },
  { name: "tune", summary: "search a detector's options", load: () => import("./commands/tune.js") },
  { name: "list", summary: "list the registered parts", load: () => import("./commands/list.js") },
  { name: "describe", summary: "show a part's options", load: () => import("./commands/describe.js") },
  {
    name: "schema",
    summary: "print the JSON Schema of configs, for editors",
    load: () => import("./commands/schema.js"),
  },
];
