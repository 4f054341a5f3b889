import { OneClassSVM } from "@tsad/svm";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";

const POINTS = [[0], [0.44], [0.45], [0.46], [1]];
const SUMS = [1.7798, 2.0547, 2.0556, 2.0561, 1.7332];

test("OneClassSVM gives the documented verdicts and scores", () => {
  const { model } = OneClassSVM({ gamma: "auto" }).fit(POINTS);
  expect([...model.predict(POINTS)]).toEqual([-1, 1, 1, 1, -1]);
  expectClose(model.scoreSamples(POINTS), SUMS, 1e-3);
});

test("a plain function is a kernel", () => {
  const { model } = OneClassSVM({ kernel: ([a], [b]) => Math.exp(-((a - b) ** 2)) }).fit(POINTS);
  expectClose(model.scoreSamples(POINTS), SUMS, 1e-3);
});

test("fit takes sample_weight, and a row of weight 0 is as good as absent", () => {
  const weighted = OneClassSVM({ gamma: "auto" }).fit([...POINTS, [9]], { sample_weight: [1, 1, 1, 1, 1, 0] });
  expectClose(weighted.model.scoreSamples(POINTS), SUMS, 1e-3);
});
