import { expect, test } from "vitest";
import {
  AllVote,
  AnyVote,
  Chain,
  Ensemble,
  findEvents,
  IQR,
  MinMaxScaler,
  RobustZScore,
  SeededRandom,
  Shingle,
  StandardScaler,
  toMatrix,
  ZScore,
} from "../index.js";

test("a z-score's band is its mean and three deviations", () => {
  const detector = ZScore();
  detector.process([[2], [4], [6]]);
  expect(detector.predict([5])).toMatchObject({ expected: [4], lower: [-2], upper: [10] });
  expect(detector.step([5])).toMatchObject({ expected: [4], lower: [-2], upper: [10] });
});

test("the band follows a threshold of one's own", () => {
  const { lower, upper } = IQR({ thresholdCriterion: 1 }).process([1, 2, 3, 4, 5, 0]);
  expect([lower[0][5], upper[0][5]]).toEqual([0, 6]);
});

const random = new SeededRandom(3);
const rows = Array.from({ length: 400 }, () => [50 + random.normal() ** 3, 1000 * random.normal()]);
rows[300][1] = 1e12;

test.each([
  ["ZScore", ZScore()],
  ["RobustZScore", RobustZScore()],
  ["IQR", IQR()],
  ["scalers", Chain({ transforms: [StandardScaler(), MinMaxScaler()], detector: ZScore() })],
  ["any vote", Ensemble({ aggregation: AnyVote() })],
])("%s flags a row exactly when a value is outside its band", (_, detector) => {
  const { labels, lower, upper } = detector.process(rows);
  const outside = rows.map((row, i) => Number(row.some((value, j) => value < lower[j][i] || value > upper[j][i])));
  expect(outside.slice(10)).toContain(1);
  expect([...labels].slice(10)).toEqual(outside.slice(10));
});

test.each([
  ["a majority", Ensemble()],
  ["all votes", Ensemble({ aggregation: AllVote() })],
  ["a shingle", Chain({ transforms: [Shingle()], detector: ZScore() })],
])("%s flags every value outside its band", (_, detector) => {
  const { labels, lower, upper } = detector.process(rows);
  const outside = [...rows.keys()].filter((i) => i > 10 && (rows[i][0] < lower[0][i] || rows[i][0] > upper[0][i]));
  expect(outside.length).toBeGreaterThan(3);
  expect(outside.filter((i) => labels[i] !== 1)).toEqual([]);
});

test("an event takes its expected value from the band", () => {
  const data = toMatrix([1, 3, 1, 3, 50]);
  expect(findEvents(ZScore({ warmUp: 4 }).process(data), { data, features: ["x0"] })).toMatchObject([{ expected: 2 }]);
});
