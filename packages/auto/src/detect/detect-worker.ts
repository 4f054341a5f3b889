// The Web Worker's side of `detect`.
import { type Detector, messageOf, resolveSpec } from "@tsad/core";
import type { Reply, Request } from "./in-worker.js";
import { ownRegistry, type Results, runJob } from "./job.js";

const scope = globalThis as unknown as {
  onmessage: (event: { data: Request }) => void;
  postMessage(reply: Reply, transfer?: ArrayBufferLike[]): void;
};

/** Handing the arrays over spares the page a copy. */
function buffersOf({ blocks }: Results): ArrayBufferLike[] {
  const arrays = blocks.flatMap(({ data, scores, labels, owners, bands = [] }) => [
    ...[data.values, data.times, scores, labels, owners],
    ...bands.flatMap(({ expected, lower, upper }) => [expected, lower, upper]),
  ]);
  return [...new Set(arrays.flatMap((array) => (array?.buffer instanceof ArrayBuffer ? [array.buffer] : [])))];
}

scope.onmessage = async ({ data: { job, spec } }) => {
  try {
    const blueprint = resolveSpec<Detector>(spec, ownRegistry(), "detector");
    const results = await runJob(job, blueprint, { onProgress: (done) => scope.postMessage({ done }) });
    scope.postMessage({ results }, buffersOf(results));
  } catch (error) {
    scope.postMessage({ failure: { name: (error as Error)?.name, message: messageOf(error) } });
  }
};
