import { join } from "node:path";
import { blueprintOf, createMatrix, DAY, MINUTE, RobustZScore, SeededRandom, unscored, ZScore } from "@tsad/core";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { world } from "../monitors/world.support.js";
import { Refusal } from "../refusal.js";
import { dataFolder, serve } from "../service.support.js";
import { Database } from "../store/database.js";
import { GroupCommit } from "../store/group-commit.js";
import { END, History } from "./history.js";

function open(retentionMs = Infinity) {
  const database = new Database(join(dataFolder(), "tsad.db"));
  onTestFinished(() => database.close());
  const commits = new GroupCommit(database, Infinity, pino({ level: "silent" }));
  const history = new History(database, commits, Math.min(END, retentionMs));
  /** Each value is a large counter plus its time, and is expected to be a quarter more. */
  const add = (timesByKey, last = () => {}) =>
    commits.writeInSlices(function* () {
      for (const [key, given] of Object.entries(timesByKey)) {
        const times = Float64Array.from(given);
        const values = times.map((time) => 1e12 + time);
        const band = [values.map((value) => value + 0.25)];
        const scored = { ...unscored(times.length), expected: band, lower: band, upper: band };
        history.add("s", { key, data: { ...createMatrix(times.length, 1, values), times }, features: ["x0"], scored });
      }
      yield* history.flush();
      yield* history.expire();
      last();
    }, 0);
  const timesOf = (key, stretch = { from: -END, to: END }) => [
    ...history.read(history.catalogue.of("s").get(key), stretch).data.times,
  ];
  const size = () => database.all("PRAGMA page_count")[0].page_count;
  return { database, commits, history, add, timesOf, size };
}

const range = (first, count, step = 1) => Array.from({ length: count }, (_, i) => step * (first + i));

test("any stretch reads as from a plain list, however the rows came, and after a write that was undone", async () => {
  const { database, commits, history, add, timesOf } = open();
  const random = new SeededRandom(5);
  const lists = Array.from({ length: 70 }, () => []);
  for (let round = 0; round < 40; round++) {
    const fresh = lists.map((list) => range(list.length, random.integer(round % 8 === 0 ? 400 : 4)));
    const refuse = () => {
      throw new Refusal(400, "no");
    };
    if (round % 9 === 0) await expect(add({ ...fresh, never: [1] }, refuse)).rejects.toThrow("no");
    await add({ ...fresh });
    for (const series of round === 37 ? history.catalogue.of("s").values() : []) history.latestOf(series);
    for (const [key, times] of fresh.entries()) lists[key].push(...times);
  }
  const reopened = new History(database, commits, END);
  expect(reopened.catalogue.of("s").size).toBe(70);
  for (const [key, list] of lists.entries()) {
    const [from, length, before, after] = [900, 300, 600, 600].map((most) => random.integer(most));
    expect(timesOf(String(key), { from, to: from + length, before, after })).toEqual(
      list.slice(Math.max(0, Math.min(from, list.length) - before), from + length + 1 + after),
    );
    const last = list.at(-1);
    for (const each of [history, reopened])
      expect(each.latestOf(each.catalogue.of("s").get(String(key)))).toMatchObject({
        time: last,
        expected: 1e12 + last + 0.25,
      });
  }
  await add({ unordered: [5, 3, 9, 1] });
  expect(timesOf("unordered", { from: 3, to: 5 })).toEqual([3, 5]);
});

test("old rows go and the file levels off, but a slow series keeps 500 and a fast one no more than 2 MB", async () => {
  const { add, timesOf, size } = open(DAY);
  const sizes = [];
  for (let day = 0; day < 24; day++) {
    const minutes = range(1440 * day, 1440, MINUTE);
    await add({ a: minutes, b: minutes, slow: range(50 * day, 50, DAY), fast: range(8000 * day, 8000) });
    sizes.push(size());
  }
  expect(sizes[23]).toBeLessThan(1.05 * sizes[12]);
  for (const [key, least] of Object.entries({ a: 1440, slow: 500, fast: 2 ** 21 / 37 })) {
    expect(timesOf(key).length).toBeGreaterThanOrEqual(least);
    expect(timesOf(key).length).toBeLessThan(least + 512);
  }
});

test("the rows around an incident outlast the retention, also within one request, and go with their entity", async () => {
  const blueprint = blueprintOf(RobustZScore({ thresholdCriterion: 8 }));
  const { collect, get, call } = await serve({ retention: "1h", detectors: [{ pattern: "*", blueprint }] });
  const at = (row) => 1.7e12 + row * MINUTE;
  await collect(
    "e",
    range(0, 8000).map((row) => ({
      vector: [row === 2000 ? 99 : row % 7],
      createdAt: new Date(at(row)).toISOString(),
    })),
  );
  const [{ worst }] = (await get("/console/incidents")).items;
  const rowsIn = async (first, last) =>
    (await get(`/console/history?id=${worst.history}&from=${at(first)}&to=${at(last)}`)).rows;
  expect([await rowsIn(0, 1000), await rowsIn(1801, 2200), await rowsIn(3000, 7000), await rowsIn(7500, 7999)]).toEqual(
    [0, 400, 0, 500],
  );
  await call("DELETE", "/entities/e");
  expect([await rowsIn(0, 7999), (await get("/console/series")).total]).toEqual([0, 0]);
});

test("a forgotten series keeps the rows of its fault, but of those that merely went, only the first does", async () => {
  const { runAt, options } = world(
    (host, step) => (host !== "a" && step > 320 ? null : host === "d" && step === 305 ? 500 : undefined),
    ["a", "b", "c", "d"],
  );
  for (const step of [300, 310, 330, 400]) await runAt(step);
  const { get } = await serve({ data: options.data });
  const details = await Promise.all(
    (await get("/console/incidents")).items.map(({ id }) => get(`/console/incident?id=${id}`)),
  );
  const kept = details.map(({ members }) =>
    members.items.filter(({ sketch }) => sketch?.points.length).map(({ key }) => key),
  );
  expect(kept).toEqual([["b"], ["d"]]);
});

test("what is stored is what the request was answered", async () => {
  const { call, get } = await serve({ detectors: [{ pattern: "*", blueprint: blueprintOf(ZScore()) }] });
  const data = [1, 3, 5, 13].map((value, i) => ({ labels: { host: "a" }, time: 1.7e12 + i * MINUTE, value }));
  const { expected, lower, upper } = (await call("POST", "/series", { data })).body.data[3];
  const [{ latest, sketch, state }] = (await get("/console/series")).items;
  expect([expected, latest.expected, state]).toEqual([3, 3, "anomalous"]);
  expect(sketch.points[3]).toEqual([data[3].time, 13, lower, upper]);
});
