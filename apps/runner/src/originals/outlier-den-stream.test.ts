import { SeededRandom } from "@tsad/core";
import { OutlierDenStream } from "@tsad/streaming";
import { expect, test } from "vitest";

test("the documented start from a buffer tells a far sample from a near one", () => {
  const random = new SeededRandom(4);
  const startingBuffer = Array.from({ length: 60 }, () => [random.normal(), random.normal()]);
  const detector = OutlierDenStream({ lamb: 0.03, epsilon: "auto", beta: 0.03, mu: "auto", startingBuffer, tp: 12 });
  expect(
    [
      [0, 0],
      [50, 50],
    ].map((sample) => detector.step(sample).label),
  ).toEqual([0, 1]);
});
