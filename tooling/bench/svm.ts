import { makeBlobs } from "@tsad/batch";
import { sliceRows } from "@tsad/core";
import { OneClassSVM } from "@tsad/svm";
import { SCIKIT_LEARN } from "../peers/batch/environment.js";
import { assertClose, type Bench } from "../src/bench/bench.js";

export default async function (bench: Bench): Promise<void> {
  const python = bench.python("batch/bench.py", ...SCIKIT_LEARN);
  const { data } = makeBlobs({ nSamples: 20_000, nFeatures: 16, seed: 1 });
  for (const nu of [0.5, 0.05]) {
    await bench.compare<Float64Array, Float64Array>({
      job: `OneClassSVM, 16 columns, nu ${nu}`,
      size: "20,000 rows",
      peer: "scikit-learn 1.9.1",
      target: 3,
      tenth: () => OneClassSVM({ nu }).fit(sliceRows(data, 0, 2000)),
      ours: () => OneClassSVM({ nu }).fit(data).trainingScores,
      theirs: () => python.call("scores", "OneClassSVM", { nu }, data),
      agree: (ours, theirs) => assertClose(ours, theirs, 1e-2),
    });
  }
}
