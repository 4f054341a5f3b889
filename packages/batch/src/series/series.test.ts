import { argMax, createMatrix, pickRows, sliceRows } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { KNN, Refit, Windowed } from "../index.js";

const series = waves(500, 1);

test("Windowed finds a stretch of the wrong shape, with the period as its window", () => {
  const values = series.values.slice().fill(0, 300, 320);
  const detector = Windowed({ detector: KNN({ k: 3 }) }).fit(values);
  expect(detector.model.windowSize).toBe(25);
  expect(Math.abs(argMax(detector.trainingScores) - 310)).toBeLessThan(10);
});

test("rows past the last stride get the score of a window that ends with them", () => {
  const detector = Windowed({ windowSize: 4, stride: 4, detector: KNN({ k: 1 }) }).fit([0, 0, 0, 0, 0, 0, 0, 0, 0, 3]);
  expect([...detector.trainingScores]).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 3, 3]);
  expect(() => detector.scoreNew([1, 2])).toThrow("window of 4 rows does not fit a series of 2");
  expect(() => Windowed({ windowSize: 2, stride: 3 })).toThrow("stride must be at most");
});

test("shuffled rows with times score as they do in order", () => {
  const timed = { ...series, times: series.values.map((_, row) => 1000 * row) };
  const order = [...series.values.keys()].reverse();
  const detector = Windowed({ windowSize: 5 }).fit(pickRows(timed, order));
  expectClose(detector.trainingScores, Windowed({ windowSize: 5 }).fit(series).trainingScores.toReversed());
});

test("Refit scores each row with the latest fit on the rows before it", () => {
  const { scores } = Refit({ detector: KNN({ k: 2 }), windowSize: 40, refitEvery: 30, warmUp: 10 }).process(series);
  const expected = Array.from({ length: 500 }, (_, row) => {
    const fitted = row - ((row - 10) % 30);
    return row < 10
      ? null
      : KNN({ k: 2 })
          .fit(sliceRows(series, Math.max(0, fitted - 40), fitted))
          .scoreNew(sliceRows(series, row, row + 1))[0];
  });
  expectClose(scores, expected);
});

test("Refit keeps a series detector's context across its fits", () => {
  const data = createMatrix(500, 1, series.values.with(402, 9));
  const { scores, labels } = Refit({ detector: Windowed({ windowSize: 5 }), windowSize: 200, refitEvery: 100 }).process(
    data,
  );
  expect(scores.findIndex(Number.isFinite)).toBe(200);
  expect([scores.subarray(200).every(Number.isFinite), labels[401], labels[402]]).toEqual([true, 0, 1]);
});
