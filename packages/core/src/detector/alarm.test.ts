import { expect, test } from "vitest";
import { defineStreamingDetector, findEvents, QuantileThreshold, Type, toMatrix, ZScore } from "../index.js";

const Identity = defineStreamingDetector({
  type: "Identity",
  description: "The value is the score.",
  tags: ["univariate"],
  options: Type.Object({}),
  create: () => ({ score: (row) => row[0], learn() {}, save: () => null }),
});

const labels = (config, scores) =>
  Identity({ thresholdCriterion: 10, ...config })
    .process(scores)
    .labels.join("");

test("a fixed threshold flags from its cutoff on", () => {
  expect(labels({}, [9, 10, 11])).toBe("011");
});

test("a quantile threshold judges a score by those before it", () => {
  expect(labels({ thresholdCriterion: QuantileThreshold({ quantile: 0.5, windowSize: 3 }) }, [1, 2, 3, 2, 1, 5])).toBe(
    "011001",
  );
});

test("hysteresis holds an alarm until the score is well below the cutoff", () => {
  expect(labels({ alarm: { hysteresis: 0.5 } }, [6, 11, 6, 12, 4, 6])).toBe("011100");
});

test("a minimum duration ignores short runs", () => {
  expect(labels({ alarm: { minDuration: 3 } }, [11, 11, 0, 11, 11, 11, 11, 0])).toBe("00000110");
});

test("a cool-down keeps a new alarm from starting", () => {
  expect(labels({ alarm: { coolDown: 3 } }, [11, 0, 11, 11, 11, 0])).toBe("100010");
});

test("flagged rows merge into events, across unscored rows and short gaps", () => {
  const scored = Identity({ thresholdCriterion: 10 }).process([0, 11, null, 15, 0, 12, 0, 0, 13]);
  const spans = (gap) =>
    findEvents(scored, { gap }).map(({ start, peak, end, score }) => [start.row, peak.row, end.row, score]);
  expect(spans(0)).toEqual([
    [1, 3, 3, 15],
    [5, 5, 5, 12],
    [8, 8, 8, 13],
  ]);
  expect(spans(1)).toEqual([
    [1, 3, 5, 15],
    [8, 8, 8, 13],
  ]);
});

test("an event blames the feature that jumped", () => {
  const data = toMatrix(Array.from({ length: 50 }, (_, i) => ({ calm: i % 2, wild: i === 40 ? 30 : i % 3 })));
  const [event] = findEvents(ZScore({ warmUp: 10 }).process(data, { explain: true }), { data });
  expect(event).toMatchObject({ peak: { row: 40 }, blame: [{ feature: "wild", value: 30 }, { feature: "calm" }] });
});

test("a cool-down hides nothing that is twice as bad", () => {
  expect(labels({ alarm: { coolDown: 5 } }, [11, 0, 21, 22, 0, 22])).toBe("100100");
});

test("onsetOnly gives one flag for each alarm", () => {
  expect(labels({ alarm: { onsetOnly: true } }, [11, 11, 11, 0, 11, 11])).toBe("100010");
});

test("durations count time, and need rows that have one", () => {
  const timed = (scores, minutes) => ({ ...toMatrix(scores), times: Float64Array.from(minutes, (m) => 60_000 * m) });
  expect(labels({ alarm: { minDuration: "5m" } }, timed([11, 11, 11, 11, 0], [0, 1, 4, 5, 6]))).toBe("00010");
  expect(labels({ alarm: { coolDown: "1h" } }, timed([11, 0, 11, 11], [0, 1, 60, 61]))).toBe("1001");
  expect(labels({ alarm: { maxDuration: "2m", coolDown: 9 } }, timed([11, 11, 11], [0, 1, 2]))).toBe("110");
  expect(() => labels({ alarm: { minDuration: "5m" } }, [11, 11])).toThrow("needs rows with times");
  expect(() => labels({ alarm: { minDuration: "soon" } }, [11])).toThrow('a duration such as "5m"');
});
