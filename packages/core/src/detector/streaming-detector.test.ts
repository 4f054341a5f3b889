import { expect, test } from "vitest";
import { freshCopy, RobustZScore, sliceRows, ZScore } from "../index.js";
import { waves } from "../testing/index.js";

test("pooled results equal the others, and later calls leave them as they are", () => {
  const data = waves(1200, 2);
  const resultsOf = (pooled) => {
    const detector = RobustZScore({ warmUp: 10 });
    return Array.from({ length: 60 }, (_, i) => detector.process(sliceRows(data, 20 * i, 20 * i + 20), { pooled }));
  };
  expect(resultsOf(true)).toEqual(resultsOf(false));
});

test("copies of one detector each keep the columns of their own first row", () => {
  const first = ZScore();
  const [second, third] = [freshCopy(first), freshCopy(first)];
  first.step({ a: 1, b: 2 });
  second.step({ b: 1, a: 2 });
  third.step(5);
  expect([first, second, third].map(({ features }) => features)).toEqual([["a", "b"], ["b", "a"], ["x0"]]);
  expect(() => first.step(5)).toThrow("Wrong width");
});
