import { DAY, RobustZScore, SeededRandom, ZScore } from "@tsad/core";
import { expect, test } from "vitest";
import { Baseline, BaselineStream, detect, detectStream, EventsFound, forecast } from "../index.js";

const START = Date.UTC(2021, 0, 1);
const dateOf = (day) => new Date(START + day * DAY);
const iso = (day) => dateOf(day).toISOString().slice(0, 10);

/** Around 100 with a deviation of 2, times each day's factor. */
function days(count, factor = () => 1, seed = 1) {
  const random = new SeededRandom(seed);
  return Array.from({ length: count }, (_, day) => ({
    time: dateOf(day),
    value: (100 + 2 * random.normal()) * (factor(day) ?? 1),
  }));
}
const starts = ({ events }) => events.map(({ startIndex }) => startIndex);
const found = async (points, options) => starts(await detect(points, { detector: "Baseline", ...options }));

async function streamed(points, options) {
  const all = { rows: [], events: [] };
  for await (const { rows, events } of detectStream(points, { detector: "BaselineStream", ...options })) {
    all.rows.push(...rows);
    all.events.push(...events);
  }
  return all;
}

const faulty = days(200, (day) => ({ 80: 1.6, 120: 0.3, 160: 0.8 })[day]);

test("numbers, typed arrays and records with any kind of time give the same events, as plain data", async () => {
  const values = faulty.map(({ value }) => value);
  const written = [(time) => time.toISOString(), (time) => time.getTime(), (time) => time.getTime() / 1000];
  for (const points of [
    values,
    Float32Array.from(values),
    ...written.map((write) => faulty.map(({ time, value }) => ({ time: write(time), value }))),
  ])
    expect(await found(points)).toEqual([80, 120, 160]);
  const result = await detect(faulty, { detector: "Baseline" });
  expect(result.events[1]).toMatchObject({
    start: dateOf(120),
    reason: "dip",
    value: values[120],
    expected: expect.closeTo(100, -0.5),
  });
  expect(result.rows[120]).toMatchObject({ time: dateOf(120), anomaly: true, lower: expect.closeTo(90, -1) });
  expect(structuredClone(result)).toEqual(result);
  expect(await detect([])).toEqual({ events: [], rows: [], incidents: [], notices: [] });
  expect(starts(await detect(faulty))).toContain(120);
});

test("fit, step and process read a record's time, and do not score it", () => {
  const epoch = faulty.map(({ time, value }) => ({ time: time.getTime(), value }));
  const matrix = {
    rows: 200,
    width: 1,
    values: Float64Array.from(epoch, ({ value }) => value),
    times: Float64Array.from(epoch, ({ time }) => time),
  };
  for (const records of [faulty, epoch]) {
    expect(Baseline({ period: "1w" }).fit(records).trainingScores).toEqual(
      Baseline({ period: "1w" }).fit(matrix).trainingScores,
    );
    const live = BaselineStream({ period: "1w" });
    const { scores } = BaselineStream({ period: "1w" }).process(matrix);
    expect(Float64Array.from(records, (record) => live.step(record).score)).toEqual(scores);
    expect(BaselineStream({ period: "1w" }).process(records).scores).toEqual(scores);
  }
  const featuresOf = (detector, record) => {
    detector.step(record);
    return detector.features;
  };
  expect(featuresOf(ZScore(), { time: 0.3, bytes: 9 })).toEqual(["time", "bytes"]);
  expect(featuresOf(ZScore({ features: ["time"] }), epoch[0])).toEqual(["time"]);
});

test.each([
  [{ direction: "down" }, [120, 160]],
  [{ direction: "up" }, [80]],
  [{ minChange: "30%" }, [80, 120]],
  [{ minChange: [10, 80] }, [120, 160]],
  [{ detection_direction: "below_expected", min_dev_from_expected: 40 }, [120]],
  [{ known: [{ start: iso(119), end: iso(120) }] }, [80, 160]],
  [{ known: [{ start: dateOf(80), key: "other" }] }, [80, 120, 160]],
])("%j holds in a batch and in a stream", async (options, expected) => {
  expect(await found(faulty, options)).toEqual(expected);
  expect(starts(await streamed(faulty, options))).toEqual(expected);
});

test("a rule reads the band of any detector, and each feature's own", async () => {
  const both = faulty.map((point, day) => ({
    ...point,
    other: days(200, (own) => (own === 80 ? 0.8 : 1), 2)[day].value,
  }));
  const { events } = await detect(both, {
    detector: RobustZScore({ thresholdCriterion: 6, warmUp: 30 }),
    direction: "down",
  });
  expect(events.map(({ startIndex, feature }) => `${startIndex} ${feature}`)).toEqual([
    "80 other",
    "120 value",
    "160 value",
  ]);
});

test("a known new normal is no event, and is learnt afresh", async () => {
  const moved = days(200, (day) => (day === 150 || day < 100 ? 1 : 3));
  const known = [{ start: iso(100), kind: "new-normal" }];
  expect(await found(moved, { known })).toEqual([150]);
  expect(starts(await streamed(moved, { known }))).toEqual([150]);
});

test("a holiday is held against earlier ones of its name, and the first is not judged", async () => {
  const christmas = [358, 723, 1088, 1454];
  const points = days(1500, (day) => (christmas.slice(0, 3).includes(day) ? 0.2 : 1));
  for (const { rows, events } of [
    await detect(points, { detector: "Baseline", holidays: "US" }),
    await streamed([points], { holidays: christmas.map((day) => ({ date: iso(day) })) }),
  ]) {
    expect(christmas.map((day) => rows[day].anomaly)).toEqual([null, false, false, true]);
    expect(events).toMatchObject([{ startIndex: 1454, reason: "spike", expected: expect.closeTo(20, -0.5) }]);
  }
});

test("records are added up by key, and only the latest stretch is reported", async () => {
  const points = ["a", "a", "b"].flatMap((region, i) =>
    days(100, (day) => (i === 0 && (day === 30 || day === 99) ? 0 : 1), i).map((point) => ({ ...point, region })),
  );
  const options = { detector: "Baseline", key: "region", every: "1d", aggregate: "sum" };
  const { rows, events } = await detect(points, options);
  expect(rows[0]).toMatchObject({ key: "a", value: points[0].value + points[100].value });
  expect(events.map(({ key, start }) => [key, start])).toEqual([
    ["a", dateOf(30)],
    ["a", dateOf(99)],
  ]);
  const failure = await detect(points, { ...options, last: "1d", failOnEvent: true }).catch((error) => error);
  expect(failure).toBeInstanceOf(EventsFound);
  expect(failure.detection.events).toEqual([events[1]]);
  expect((await detect(points, { detector: "Baseline", key: "region" })).notices.join()).toContain("--aggregate");
});

test("progress rises to 1, and an abort ends a batch and a stream that is waiting", async () => {
  const shares = [];
  await detect(faulty, { onProgress: (done) => shares.push(done) });
  expect([shares[0], shares.at(-1), shares]).toEqual([0, 1, shares.toSorted()]);
  const stop = new AbortController();
  await expect(detect(faulty, { signal: stop.signal, onProgress: () => stop.abort() })).rejects.toThrow("aborted");
  const silent = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
  await expect(streamed(silent, { signal: AbortSignal.timeout(20) })).rejects.toThrow("aborted");
});

test.each([
  [faulty, { direktion: "up" }, 'Did you mean "direction"'],
  [faulty, { zone: "Berlin" }, "no time zone"],
  [faulty, { holidays: "UK" }, "Write it as GB"],
  [faulty, { known: [{ start: iso(9), end: iso(2) }] }, "ends before it starts"],
  [[...faulty, { time: "soon", value: 1 }], {}, 'Point 200: "soon" is no time'],
  [[1, "2"], {}, "Point 1"],
  [[1, 2], { every: "1h" }, "need times"],
])("bad input is refused with the remedy: %#", async (points, options, message) => {
  await expect(detect(points, options)).rejects.toThrow(message);
});

test("a forecast follows the trend, the week and holidays", async () => {
  const truth = (day) =>
    (1 + day / 1000) * (dateOf(day).getUTCDay() === 0 ? 0.6 : 1) * (iso(day).endsWith("12-25") ? 0.2 : 1);
  const points = days(1110, truth);
  const holidays = [2021, 2022, 2023].map((year) => ({ date: `${year}-12-25` }));
  const { rows } = await forecast(points.slice(0, 1080), { horizon: "30d", level: 0.9, holidays });
  expect(rows.map(({ time }) => time)).toEqual(points.slice(1080).map(({ time }) => time));
  for (const [i, { expected }] of rows.entries()) expect(Math.abs(expected - 100 * truth(1080 + i))).toBeLessThan(6);
});

test.each([15, 200])("the band of a forecast from %i rows holds the share that it says", async (count) => {
  let held = 0;
  for (let seed = 0; seed < 60; seed++) {
    const points = days(count + 5, undefined, seed);
    const { rows } = await forecast(points.slice(0, count), { horizon: 5, level: 0.8 });
    held += rows.filter(
      ({ lower, upper }, i) => points[count + i].value >= lower && points[count + i].value <= upper,
    ).length;
  }
  expect(Math.abs(held / 300 - 0.8)).toBeLessThan(0.08);
});

test("future times follow month ends, clock changes and working days", async () => {
  const next = async (times, options) =>
    (
      await forecast(
        times.map((time, i) => ({ time, value: 5 + (i % 2) })),
        { horizon: 2, ...options },
      )
    ).rows.map(({ time }) => time.toISOString().slice(0, 13));
  expect(await next(Array.from({ length: 24 }, (_, month) => new Date(Date.UTC(2022, month + 1, 0))))).toEqual([
    "2024-01-31T00",
    "2024-02-29T00",
  ]);
  expect(
    await next(
      Array.from({ length: 86 }, (_, day) => iso(day)),
      { zone: "Europe/Berlin" },
    ),
  ).toEqual(["2021-03-27T23", "2021-03-28T22"]);
  expect(
    await next(Array.from({ length: 57 }, (_, day) => dateOf(day)).filter((date) => date.getUTCDay() % 6)),
  ).toEqual(["2021-03-01T00", "2021-03-02T00"]);
  await expect(forecast([1, 2], { horizon: 1 })).rejects.toThrow("at least 8");
});
