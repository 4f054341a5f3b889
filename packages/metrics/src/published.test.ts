import { expectClose, hasSharedData, readSharedTable } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { affiliation, auc, thresholdByQuantile, vus } from "./index.js";

test.skipIf(!hasSharedData)("matches TSB-AD on the public series", { timeout: 120_000 }, () => {
  const expected = readSharedTable("series/expected_metrics.csv");
  expect(expected.file.length).toBeGreaterThan(0);
  expected.file.forEach((file, i) => {
    const { value, label } = readSharedTable(`series/${file}`);
    const labels = label.map(Number);
    const scores = value.map((x, row) => (row === 0 ? 0 : Math.abs(x - value[row - 1])));
    const cutoff = thresholdByQuantile(scores, 0.99);
    const areas = auc(labels, scores);
    const volumes = vus(labels, scores, { window: Number(expected.window[i]) });
    const { f1 } = affiliation(
      labels,
      scores.map((score) => score > cutoff),
    );
    const theirs = ["AUC-PR", "AUC-ROC", "VUS-PR", "VUS-ROC", "Affiliation-F"].map((name) => Number(expected[name][i]));
    expectClose([areas.pr, areas.roc, volumes.pr, volumes.roc, f1], theirs, 1e-8);
  });
});
