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
import {
  type PackedResults,
  type PackedRows,
  type Request,
  ResultPacker,
  type ThreadSetup,
  unpackRows,
} from "./messages.js";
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
async function score(rows: PackedRows, scoring: Scoring): Promise<PackedResults> {
  const results = new ResultPacker();
  try {
    for (const { key, data, saved } of unpackRows(rows)) {
      checkMemory(room);
      if (saved) detectors.restore(key, saved);
      const part = scoreSeries(detectors, { key, data }, scoring);
      results.add(part instanceof Promise ? await part : part, notices.splice(0));
    }
  } catch (error) {
    return results.pack({ name: (error as Error).name, message: messageOf(error) });
  }
  return results.pack();
}

for await (const [request] of on(port, "message") as AsyncIterable<[Request]>) {
  if ("save" in request) {
    port.postMessage(request.save.map((key) => saveState(detectors.get(key))));
  } else {
    const results = await score(request, request.scoring);
    port.postMessage(results, [results.numbers.buffer, results.labels.buffer]);
  }
}
