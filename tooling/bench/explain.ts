import { Cube, explainSlices, type SliceExplanation } from "@tsad/explain";
import { keyOf, madeUpCube, type Recipe } from "../../packages/explain/src/cubes.support.js";
import { type Bench, medianSeconds, timeThrice } from "../src/bench/bench.js";

const FAULTS: Required<Recipe>["faults"] = [
  { where: { a: "a1", c: "c2" }, factor: 3 },
  { where: { b: "b3", d: "d0", e: "e1" }, factor: 6 },
];

/** From the table's columns to the answer, which must be the planted one. */
async function secondsFor(sizes: number[], kind: "count" | "ratio"): Promise<number> {
  const columns = madeUpCube({ seed: 1, sizes, history: 4, kind, volume: kind === "ratio" ? 500 : 20, faults: FAULTS });
  const runs = await timeThrice(() => explainSlices(new Cube(columns), { at: columns.at }));
  const found = (runs[0].answer as SliceExplanation).causes.map(keyOf).sort().join("; ");
  if (found !== FAULTS.map(keyOf).sort().join("; ")) throw new Error(`The causes found are ${found}.`);
  return medianSeconds(runs);
}

export default async function (bench: Bench): Promise<void> {
  for (const [kind, subject] of [
    ["count", "a sum"],
    ["ratio", "a ratio"],
  ] as const) {
    const job = `explain ${subject}`;
    if (!bench.wants(job)) continue;
    const tenth = await secondsFor([5, 5, 5, 5, 4, 4], kind);
    const whole = await secondsFor([10, 10, 5, 5, 8, 5], kind);
    const size = "6 dimensions, 100,000 leaves, 5 steps, 2 causes";
    await bench.require({ job, size, unit: "s", atMost: 1, measure: () => whole });
    await bench.require({
      job: `${job}, growth`,
      size: "from 10,000 leaves to 100,000",
      unit: "times as long",
      atMost: 12,
      measure: () => whole / tenth,
    });
  }
}
