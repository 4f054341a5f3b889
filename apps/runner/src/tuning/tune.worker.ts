import { parentPort, workerData } from "node:worker_threads";
import { messageOf, resolveSpec } from "@tsad/core";
import { noteReport, type Pruner } from "@tsad/tune";
import { loadRegistry } from "../registry.js";
import type { Answer, Request, Setup } from "./hands.js";
import { measure } from "./measure.js";

const { plugins, directory, series, yardstick, pruner: prunerSpec } = workerData as Setup;
const registry = await loadRegistry(plugins, directory);
const pruner = prunerSpec && resolveSpec<Pruner>(prunerSpec, registry, "pruner").build();

// The pruner judges here, against the trials as they stood at this one's start, because a fit cannot wait for a reply.
parentPort?.on("message", async ({ spec, trial, others }: Request) => {
  const report = (step: number, value: number): boolean =>
    noteReport(trial, step, value, pruner, others, yardstick.targets[0]);
  const answer: Answer = await measure(spec, series, yardstick, registry, report).then(
    (outcome) => ({ outcome, reports: trial.reports }),
    (error) => ({ error: messageOf(error), reports: trial.reports }),
  );
  parentPort?.postMessage(answer);
});
