import { AutoStream } from "@tsad/auto";
import { blueprintOf, hashText, MINUTE } from "@tsad/core";
import { describe, expect, test, vi } from "vitest";
import { world } from "../monitors/world.support.js";
import { dataFolder, serve } from "../service.support.js";

const ORIGIN = Math.floor(Date.now() / MINUTE) * MINUTE - 1000 * MINUTE;
const noisy = (level, step) => level + (hashText(`${step}`) % 1000) / 500;

/** One series, a point a minute. `feed` gives how many of the points were flagged. */
async function follow(protocol, options = {}) {
  const data = dataFolder();
  let service = await serve({ data, ...options });
  let step = 0;
  const outliers = async () => (await service.get("/events?limit=1000")).length;
  const self = {
    replies: [],
    async feed(level, count) {
      const points = Array.from({ length: count }, () => ({
        time: ORIGIN + ++step * MINUTE,
        value: noisy(level, step),
      }));
      if (protocol === "series") {
        self.replies = (
          await service.call("POST", "/series", {
            data: points.map((point) => ({ ...point, labels: { entity: "e" } })),
          })
        ).body.data;
        return self.replies.filter(({ anomaly }) => anomaly).length;
      }
      const before = await outliers();
      await service.collect(
        "e",
        points.map(({ time, value }) => ({ vector: [value], createdAt: new Date(time).toISOString() })),
      );
      return (await outliers()) - before;
    },
    async restart() {
      await service.close();
      service = await serve({ data, ...options });
    },
    get: (path) => service.get(path),
    call: (...args) => service.call(...args),
    latest: async () => (await service.get("/console/incidents")).items[0],
    mark: async (id, kind, more) => (await service.call("PUT", `/console/marks/${id}`, { kind, ...more })).status,
    undo: async (id) => (await service.call("DELETE", `/console/marks/${id}`)).status,
  };
  await self.feed(100, 300);
  return self;
}

describe.each(["series", "entities"])("of %s", (protocol) => {
  const options = { detectors: [{ pattern: "*", blueprint: blueprintOf(AutoStream()) }] };

  test("no anomaly covers what is like it, and nothing larger or opposite, until it is undone", async () => {
    const { feed, latest, mark, undo, restart } = await follow(protocol, options);
    expect(await feed(130, 2)).toBe(2);
    const { id } = await latest();
    expect(await mark(id, "no anomaly", { note: "a batch job" })).toBe(200);
    await restart();
    expect(await latest()).toMatchObject({ id, isOpen: false, mark: { kind: "no anomaly", note: "a batch job" } });
    expect([await feed(130, 6), await feed(100, 23), await feed(120, 1), await feed(100, 37)]).toEqual([0, 0, 0, 0]);
    expect([await feed(300, 1), await feed(100, 29), await feed(80, 1), await feed(100, 41)]).toEqual([1, 0, 1, 0]);
    expect([await mark(id, "silenced"), await undo(id), await feed(130, 1)]).toEqual([409, 200, 1]);
  });

  test("a new normal is quiet at once and still sees faults; undone, all is as if it had never been", async () => {
    const [marked, plain] = [await follow(protocol, options), await follow(protocol, options)];
    expect(await marked.feed(200, 12)).toBe(12);
    const { id } = await marked.latest();
    expect(await marked.mark(id, "new normal")).toBe(200);
    await marked.restart();
    expect([await marked.feed(200, 30), (await marked.latest()).isOpen, await marked.feed(400, 1)]).toEqual([
      0,
      false,
      1,
    ]);
    const later = await marked.latest();
    expect([await marked.mark(later.id, "new normal"), await marked.undo(id)]).toEqual([200, 409]);
    expect([await marked.undo(later.id), await marked.undo(id)]).toEqual([200, 200]);
    await plain.feed(200, 42);
    await plain.feed(400, 1);
    expect([await marked.feed(200, 5), await plain.feed(200, 5)]).toEqual([5, 5]);
    const [one, other] = await Promise.all(
      [marked, plain].map(async ({ get }) => (await get("/console/series")).items[0].latest),
    );
    expect(one).toEqual(other);
    if (protocol === "entities") expect((await marked.get("/entities/e")).points).toBe(348);
  });

  test("a silence closes the incident and keeps its rows from the detector", async () => {
    const { feed, latest, mark, undo, get } = await follow(protocol, options);
    await feed(200, 2);
    const { id } = await latest();
    expect(await mark(id, "silenced", { labels: { entity: "e" }, duration: "1h" })).toBe(200);
    expect([(await latest()).isOpen, await feed(200, 400)]).toEqual([false, 0]);
    expect((await get("/console/series")).items[0].state).toBe("silenced");
    await undo(id);
    expect([(await get("/silences")).data, await feed(200, 1), (await latest()).isOpen]).toEqual([[], 1, true]);
  });
});

test("with LOF, which expects no value, no anomaly goes by the usual one, in /predict too", async () => {
  const { feed, latest, mark, call } = await follow("entities");
  await feed(130, 1);
  const { id, worst } = await latest();
  expect(worst).toMatchObject({ isUsual: true, expected: expect.closeTo(101, 0) });
  const outliers = async () =>
    (
      await call("POST", "/predict", { entity: "e", data: [[120], [80], [900]].map((vector) => ({ vector })) })
    ).body.data.map(({ outlier }) => outlier);
  expect(await outliers()).toEqual([true, true, true]);
  await mark(id, "no anomaly");
  expect([await outliers(), await feed(115, 1), await feed(80, 1)]).toEqual([[false, true, true], 0, 1]);
});

test("an acknowledgement lapses when the incident grows markedly", async () => {
  const { feed, latest, mark, get } = await follow("series");
  await feed(110, 1);
  await mark((await latest()).id, "acknowledged");
  await feed(110, 1);
  expect(await get("/console/overview")).toMatchObject({ open: 1, unattended: 0 });
  await feed(900, 1);
  expect(await get("/console/overview")).toMatchObject({ open: 1, unattended: 1 });
});

test("a monitor's sinks hear of a mark at once, and a series that is gone for good is not missed until that is undone", async () => {
  const { state, options, news } = world((host, step) => {
    if (host === "b") return step > 304 ? null : undefined;
    return host === "a" && step >= 290 ? 500 + (step % 3) : undefined;
  });
  const { get, call } = await serve(options);
  async function hear(step, expected) {
    state.step = step;
    await vi.waitFor(() => expect(state.told.length).toBe(expected.length), 30_000);
    expect(news()).toEqual(expected);
  }
  async function accept() {
    const [{ id }] = (await get("/console/incidents")).items;
    expect((await call("PUT", `/console/marks/${id}`, { kind: "new normal" })).status).toBe(200);
    return id;
  }
  await hear(300, ["opened a"]);
  await accept();
  await hear(300, ["resolved a"]);
  await hear(315, ["opened b"]);
  const id = await accept();
  await hear(325, ["resolved b"]);
  await vi.waitFor(() => expect(state.rows.at(-1).step).toBe(325), 30_000);
  expect((await get("/console/overview")).open).toBe(0);
  await call("DELETE", `/console/marks/${id}`);
  await hear(325, ["opened b"]);
});
