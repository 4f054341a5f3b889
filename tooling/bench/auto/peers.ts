// Baseline beside two forecasters that people use for the same job, on hourly series with planted faults.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { initSync, MSTL } from "@bsull/augurs/mstl";
import { Baseline } from "@tsad/auto";
import { concatValues, HOUR, type SeededRandom } from "@tsad/core";
import type { Bench } from "../../src/bench/bench.js";
import { TUNED_KINDS } from "../../src/quality/everyday-kinds.js";
import { type EverydaySeries, everydaySeries } from "../../src/quality/everyday-series.js";
import { eventsOf, isNear } from "../../src/quality/verdicts.js";

const ROWS = 8 * 7 * 24;
/** Prophet is too slow for all, so rates are compared. */
const PROPHET_SERIES = 20;
const LEVEL = 0.999999;

function hourly(): EverydaySeries[] {
  const traffic = (random: SeededRandom): ReturnType<(typeof TUNED_KINDS)["traffic"]> => ({
    ...TUNED_KINDS.traffic(random),
    step: HOUR,
    rows: [ROWS, ROWS],
  });
  return everydaySeries({ traffic }, 100, 7);
}

/** Prints the verdicts' quality, and gives their F1. */
function report(name: string, all: EverydaySeries[], flags: Float64Array): number {
  let faults = 0;
  let found = 0;
  let wrong = 0;
  for (const [index, series] of all.entries()) {
    const flagged = eventsOf(flags.subarray(index * ROWS, (index + 1) * ROWS));
    faults += series.faults.length;
    found += series.faults.filter((fault) => flagged.some((event) => isNear(event, fault, 0))).length;
    wrong += flagged.filter((event) => !series.faults.some((fault) => isNear(event, fault, 3))).length;
  }
  console.error(`${name}: ${found} of ${faults} faults found, ${wrong} false events`);
  return (2 * found) / (found + faults + wrong);
}

function mstlFlags({ data: { values } }: EverydaySeries): Float64Array {
  const model = MSTL.ets([24, 168]);
  model.fit(values);
  const { intervals } = model.predictInSample(LEVEL);
  model.free();
  return values.map((value, row) =>
    Number(intervals !== undefined && (value < intervals.lower[row] || value > intervals.upper[row])),
  );
}

export async function comparePeers(bench: Bench): Promise<void> {
  const all = hourly();
  const ours = (): Float64Array =>
    concatValues(all.map(({ data }) => Float64Array.from(Baseline().fit(data).training.labels)));
  const agree = (name: string, some: EverydaySeries[]) => (own: Float64Array, theirs: Float64Array) => {
    if (report("Baseline", some, own) < report(name, some, theirs)) throw new Error(`${name}'s verdicts are better.`);
  };
  const size = "100 hourly series of eight weeks";
  const wasm = createRequire(import.meta.url)
    .resolve("@bsull/augurs/mstl")
    .replace(/\.js$/, "_bg.wasm");
  initSync({ module: readFileSync(wasm) });
  await bench.compare({
    job: "Baseline beside MSTL",
    size,
    peer: "augurs 0.10.2",
    target: 10,
    ours,
    theirs: () => concatValues(all.map(mstlFlags)),
    agree: agree("MSTL", all),
  });
  const job = "Baseline beside Prophet";
  if (!bench.wants(job)) return;
  const prophet = bench.python("auto/bench.py", "prophet", ["prophet", "statsmodels"]);
  const some = all.slice(0, PROPHET_SERIES);
  const call = (series: EverydaySeries[]): ReturnType<typeof prophet.call<Float64Array>> =>
    prophet.call(
      "all_flags",
      series.map(({ data }) => data.times),
      series.map(({ data }) => data.values),
    );
  await call(some.slice(0, 1));
  await bench.compare<Float64Array, Float64Array>({
    job,
    size,
    peer: "Prophet 1.5.0",
    target: 20,
    rounds: 1,
    items: { ours: all.length, theirs: some.length },
    ours,
    theirs: () => call(some),
    agree: agree("Prophet", some),
  });
}
