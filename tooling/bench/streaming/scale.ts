import { fromSnapshot, rowOf, type StreamingDetector, sliceRows, toSnapshot } from "@tsad/core";
import { IncrementalLOF, streamingPlugin } from "@tsad/streaming";
import { type Bench, time } from "../../src/bench/bench.js";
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

export async function millionPoints(bench: Bench): Promise<void> {
  const job = "A million stored points";
  if (!bench.wants(job)) return;
  const size = "IncrementalLOF, 4 features, k = 10";
  const data = syntheticRows(MILLION, 4);
  const queries = syntheticRows(100_000, 4, 2);
  const before = megabytesInUse();
  const detector = IncrementalLOF({ windowSize: 0 });
  detector.learn(rowOf(data, 0));
  const loading = await time(() => void detector.model.insertMany(sliceRows(data, 1)));
  const held = megabytesInUse() - before;
  const scoring = await time(() => {
    for (let row = 0; row < queries.rows; row++) detector.score(rowOf(queries, row));
  });
  const text = JSON.stringify(toSnapshot(detector));
  const restoring = await time(() => fromSnapshot<StreamingDetector>(JSON.parse(text), registry));
  if (restoring.answer.score(rowOf(queries, 0)) !== detector.score(rowOf(queries, 0)))
    throw new Error("The copy differs.");
  const learning = await time(() => detector.process(queries));
  console.log(
    `Bulk learning took ${loading.seconds.toFixed(1)} s, then ${Math.round(queries.rows / learning.seconds)} steps a second.`,
  );
  await bench.require({ job: `${job}: memory`, size, unit: "MB", atMost: 400, measure: () => held });
  await bench.require({
    job: `${job}: scores`,
    size,
    unit: "a second",
    atLeast: 40_000,
    measure: () => queries.rows / scoring.seconds,
  });
  await bench.require({ job: `${job}: restore`, size, unit: "s", atMost: 3, measure: () => restoring.seconds });
}
