import { expect, test } from "vitest";
import {
  corePlugin,
  createMatrix,
  createRegistry,
  DAY,
  defineBatchDetector,
  fromSnapshot,
  HOUR,
  MINUTE,
  MONTH,
  SeededRandom,
  Type,
  toSnapshot,
  toTimeGrid,
  WEEK,
} from "../index.js";

const series = (times, values = times.map((_, i) => i)) => ({
  ...createMatrix(times.length, 1, Float64Array.from(values)),
  times: Float64Array.from(times),
});
const minutes = (list) => list.map((minute) => minute * MINUTE);
const upTo = (count) => Array.from({ length: count }, (_, i) => i);

test("an even series, or one with no times, is left alone", () => {
  for (const data of [series(minutes([0, 5, 10])), createMatrix(3, 1), series([Number.NaN, Number.NaN])]) {
    expect(toTimeGrid(data)).toMatchObject({ data, notices: [] });
    expect(toTimeGrid(data).slots).toBeUndefined();
  }
});

test("rows are sorted, repeats averaged, short gaps bridged and rows with no time dropped", () => {
  const { data, slots, step, notices } = toTimeGrid(
    series(minutes([1, 0, 2, 2, 5, Number.NaN, 6]), [10, 0, 15, 25, 50, 9, 60]),
  );
  expect([...data.values]).toEqual([0, 10, 20, 30, 40, 50, 60]);
  expect([...slots]).toEqual([1, 0, 2, 2, 5, -1, 6]);
  expect(step).toBe(MINUTE);
  expect(notices.join(" ")).toMatch(/1 row with no time.*backwards at 1 row.*Merged 1 row.*1 minute.*1 gap.*2 filled/);
});

test("a long gap stays empty and keeps the phase", () => {
  const hours = upTo(200).filter((hour) => hour < 50 || hour >= 87);
  const { data, slots, notices } = toTimeGrid(series(hours.map((hour) => hour * HOUR)));
  expect([...slots]).toEqual(hours);
  expect(data.values.filter(Number.isNaN)).toHaveLength(37);
  expect(notices).toEqual(["Kept the phase across 1 gap: of the missing steps, 37 left empty."]);
});

test.each([1, 2, 3])("jitter does not drift (seed %i)", (seed) => {
  const random = new SeededRandom(seed);
  const { slots, step } = toTimeGrid(
    series(upTo(5000).map((i) => 1e12 + (i + 0.7 * (random.uniform() - 0.5)) * MINUTE)),
  );
  expect(step).toBe(MINUTE);
  expect([...slots]).toEqual(upTo(5000));
});

test("calendar months and days across a clock change get one slot each", () => {
  const monthly = toTimeGrid(series(upTo(400).map((month) => Date.UTC(1990, month, 1))));
  expect([monthly.step, [...monthly.slots], monthly.notices]).toEqual([MONTH, upTo(400), []]);
  const daily = toTimeGrid(series(upTo(60).map((day) => day * DAY + (day > 20 ? HOUR : 0))));
  expect([daily.step, [...daily.slots], daily.notices]).toEqual([DAY, upTo(60), []]);
});

test("a stray date decades away costs no memory and keeps the weekly phase", () => {
  const times = [0, ...upTo(100).map((i) => 2700 * WEEK + (3 * 1440 + i) * MINUTE)];
  const { slots, notices } = toTimeGrid(series(times));
  expect(slots[1]).toBe(3 * 1440);
  expect(notices[0]).toMatch(/Shortened 1 long gap/);
});

test("times that fit no grid are said to", () => {
  for (const times of [
    [5, 5, 5],
    [0, 1, 2, 3, DAY, DAY + 1, DAY + 2],
  ]) {
    const { slots, notices } = toTimeGrid(series(times));
    expect([...slots]).toEqual(upTo(times.length));
    expect(notices[0]).toMatch(/no even grid/);
  }
});

test("categories are repeated, never blended", () => {
  const { data } = toTimeGrid(series(minutes([0, 1, 1, 2, 4]), [7, 1, 3, 5, 9]), { blends: false });
  expect([...data.values]).toEqual([7, 1, 5, 5, 9]);
});

test("a series detector sees the grid, and its results come back on the caller's rows", () => {
  const model = { score: ({ values }) => values.map((_, slot) => slot), save: () => null };
  const Slot = defineBatchDetector({
    type: "Slot",
    description: "Scores each row with its position.",
    tags: ["multivariate", "context"],
    options: Type.Object({}),
    fit: () => ({ model }),
    restore: () => model,
  });
  const detector = Slot({ threshold: 4 }).fit(series(minutes([2, 0, 1, 1, 4, 5]), [1, 1, 1, Number.NaN, 1, 1]));
  expect([...detector.trainingScores]).toEqual([2, 0, 1, Number.NaN, 4, 5]);
  expect([...detector.training.labels]).toEqual([0, 0, 0, -2, 1, 1]);
  expect([detector.missingRows, detector.notices.length]).toEqual([1, 3]);
  const restored = fromSnapshot(toSnapshot(detector), createRegistry(corePlugin, [Slot]));
  expect([...restored.scoreNew(series(minutes([20, 22, 24])))]).toEqual([0, 2, 4]);
});
