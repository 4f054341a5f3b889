import { streamingPlugin } from "@tsad/streaming";
import type { Bench } from "../../src/bench/bench.js";
import { detectorOf, registry, syntheticRows } from "./setup.js";

const MILLION = 1_000_000;
const BLOCK = 10_000;

/** Kernel memory is left out: a model reserves all of its own at the start. */
function megabytesInUse(): number {
  // Array buffers are freed by the collection after the one that finds them.
  globalThis.gc?.();
  globalThis.gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

function growthOf(type: string): number {
  const detector = detectorOf(type);
  const width = registry.find(type)?.tags?.includes("univariate") ? 1 : 2;
  let early = 0;
  for (let block = 1; block <= MILLION / BLOCK; block++) {
    detector.process(syntheticRows(BLOCK, width, block));
    if (block * BLOCK === MILLION / 10) early = megabytesInUse();
  }
  const late = megabytesInUse();
  detector.score(new Float64Array(width));
  return late / early;
}

export async function flatMemory(bench: Bench): Promise<void> {
  for (const { type } of streamingPlugin.filter(({ kind }) => kind === "detector")) {
    await bench.require({
      job: `${type} flat memory`,
      size: "1,000,000 points",
      unit: "times the heap at 100,000",
      atMost: 1.05,
      measure: () => growthOf(type),
    });
  }
}
