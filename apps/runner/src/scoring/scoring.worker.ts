import { on } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import {
  type Detector,
  KeyedDetectors,
  messageOf,
  resolveSpec,
  type Scoring,
  saveState,
  scoreSeries,
} from "@tsad/core";
import { loadRegistry } from "../registry.js";
import { type Request, type SentResult, type SentRows, type ThreadSetup, toSent } from "./messages.js";
import { checkMemory } from "./room.js";

const { plugins, spec, template, room } = workerData as ThreadSetup;
const port = parentPort as MessagePort;
const registry = await loadRegistry(plugins.names, plugins.directory);
const notices: string[] = [];
const detectors = new KeyedDetectors(resolveSpec<Detector>(spec, registry, "detector"), (message) =>
  notices.push(message),
);
if (template) detectors.restore("", template);

/** It stops at the first series that fails. */
async function score(series: readonly SentRows[], scoring: Scoring): Promise<SentResult[]> {
  const results: SentResult[] = [];
  try {
    for (const { key, data, saved } of series) {
      checkMemory(room);
      if (saved) detectors.restore(key, saved);
      results.push(toSent(await scoreSeries(detectors, { key, data }, scoring), notices.splice(0)));
    }
  } catch (error) {
    results.push({ error: { name: (error as Error).name, message: messageOf(error) } });
  }
  return results;
}

for await (const [request] of on(port, "message") as AsyncIterable<[Request]>) {
  port.postMessage(
    "save" in request
      ? request.save.map((key) => saveState(detectors.get(key)))
      : await score(request.series, request.scoring),
  );
}
