import { LODA } from "@tsad/batch";
import { expect, test } from "vitest";

const POINTS = [0, 0.1, 0.3, 0.2, -5, 0.6].map((x, row) => [x, [0, -0.2, 0.2, 0.2, -5, 0.7][row]]);

test.each([{}, { q: 0.05 }])("LODA flags the one far point of six, with %j", (threshold) => {
  const detector = LODA({ n_estimators: 10, bins: 10, random_state: 42, ...threshold }).fit(POINTS);
  expect([...detector.predictNew(POINTS).labels]).toEqual([0, 0, 0, 0, 1, 0]);
});
