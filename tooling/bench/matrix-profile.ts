import { MatrixProfile, type MatrixProfileModel } from "@tsad/batch";
import { type BatchDetector, createMatrix, SeededRandom } from "@tsad/core";
import { assertClose, type Bench } from "../src/bench/bench.js";

const POINTS = 100_000;
const WINDOW = 100;

function profileOf(values: Float64Array): Float64Array {
  const detector = MatrixProfile({ windowSize: WINDOW }) as BatchDetector<MatrixProfileModel>;
  return detector.fit(createMatrix(values.length, 1, values)).model.profile.distances;
}

export default async function (bench: Bench): Promise<void> {
  const job = "MatrixProfile, window 100";
  if (!bench.wants(job)) return;
  const stumpy = bench.python("matrix-profile/bench.py", "stumpy", ["stumpy==1.13.0"]);
  const random = new SeededRandom(1);
  const values = Float64Array.from({ length: POINTS }, (_, i) => Math.sin(i / 16) + 0.3 * random.normal());
  await stumpy.call("profile", values.subarray(0, 1000), WINDOW);
  await bench.compare<Float64Array, Float64Array>({
    job,
    size: "100,000 points",
    peer: "stumpy 1.13.0",
    target: 2,
    rounds: 1,
    tenth: () => profileOf(values.subarray(0, POINTS / 10)),
    ours: () => profileOf(values),
    theirs: () => stumpy.call("profile", values, WINDOW),
    agree: (ours, theirs) => assertClose(ours, theirs, 1e-6),
  });
}
