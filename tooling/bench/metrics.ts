import { SeededRandom } from "@tsad/core";
import { evaluate, evaluator, vus } from "@tsad/metrics";
import { assertClose, type Bench, time } from "../src/bench/bench.js";

const WINDOW = 100;

/** An event of 50 rows in every 2,000, and scores that half see it. */
function sample(rows: number): [Uint8Array, Float64Array] {
  const random = new SeededRandom(1);
  const labels = Uint8Array.from({ length: rows }, (_, row) => Number(row % 2000 >= 1000 && row % 2000 < 1050));
  return [labels, Float64Array.from(labels, (label) => 2 * label + random.normal())];
}

export default async function (bench: Bench): Promise<void> {
  const peer = bench.python(
    "metrics/bench.py",
    "metrics",
    ["numpy", "scikit-learn", "tadmetric==0.1.3"],
    ["--no-deps", "TSB-AD==1.5"],
  );
  const [small, large] = [sample(2000), sample(20_000)];
  await bench.compare<number[], number[]>({
    job: "VUS-ROC and VUS-PR, window 100",
    size: "20,000 rows",
    peer: "TSB-AD 1.5",
    target: 100,
    tenth: () => vus(...small, { window: WINDOW }),
    ours: () => Object.values(vus(...large, { window: WINDOW })),
    theirs: () => peer.call("vus", ...large, WINDOW),
    agree: (ours, theirs) => assertClose(ours, theirs, 1e-8),
  });
  // tadmetric's search is quadratic, and takes a minute at three times this size.
  const some = sample(2000);
  for (const metric of ["point_wise", "point_adjusted", "composite"]) {
    await bench.compare<number[], number[]>({
      job: `Best threshold, ${metric}`,
      size: "2,000 rows",
      peer: "tadmetric 0.1.3",
      target: 20,
      rounds: 1,
      tenth: () => evaluator(some[0].subarray(900, 1100), some[1].subarray(900, 1100)).best(metric),
      ours: () => [evaluator(...some).best(metric).f1],
      theirs: () => peer.call("best", ...some, metric),
      agree: (ours, theirs) => assertClose(ours, theirs, 1e-12),
    });
  }
  const million = sample(1_000_000);
  await bench.require({
    job: "Every metric",
    size: "1,000,000 rows",
    unit: "s",
    atMost: 5,
    measure: async () => (await time(() => evaluate(...million))).seconds,
  });
}
