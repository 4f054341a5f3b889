import { AutoStream } from "@tsad/auto";
import { blueprintOf } from "@tsad/core";
import { expect, test } from "vitest";
import { cloud, fleet, serve } from "../service.support.js";

/** By minute: the host and its value. The usual one is 100.5. */
const FAULTS = { 150: [0, 104], 200: [1, 150], 250: [2, 50], 300: [3, 90], 330: [0, 101.9], 399: [3, 500] };
const POINTS = fleet(4, 400, (host, minute) => (FAULTS[minute]?.[0] === host ? FAULTS[minute][1] : undefined)).flat();

async function filled(options) {
  const service = await serve(options);
  await service.call("POST", "/series", { data: POINTS });
  return service;
}

test("a trial says what a service with those settings does", async () => {
  const { get } = await filled();
  const counts = new Set();
  for (const { sensitivity = 0.5, direction = "both", minChange } of [
    {},
    { direction: "down" },
    { minChange: "20%" },
    { sensitivity: 0.05 },
    { sensitivity: 0.8, direction: "up" },
  ]) {
    const query = new URLSearchParams({ source: "series", sensitivity, direction, minChange: minChange ?? "" });
    const { incidents, present, tried, config } = await get(`/console/trial?${query}`);
    const { detector, ...rules } = JSON.parse(config);
    const real = await filled({
      rules,
      detectors: [{ pattern: "*", blueprint: blueprintOf(AutoStream(detector?.config)) }],
    });
    const fired = (await real.get("/incidents")).data.map(({ start }) => Date.parse(start)).sort();
    expect(
      incidents
        .filter(({ fate }) => fate !== "dropped")
        .map(({ start }) => start)
        .sort(),
    ).toEqual(fired);
    expect([present, tried]).toEqual([(await get("/incidents")).data.length, fired.length]);
    expect((await real.get("/console/overview")).sources[0].tuning).toEqual({
      sensitivity,
      direction,
      minChange: minChange ?? "",
    });
    counts.add(tried);
  }
  expect(counts.size).toBeGreaterThan(2);
});

test("a trial brings back what the present rules drop, and names a wrong setting", async () => {
  const { get } = await filled({ rules: { direction: "down" } });
  const { incidents } = await get("/console/trial?source=series&direction=up&minChange=20%25");
  expect(incidents.map(({ fate, worst }) => `${fate} ${worst.value}`)).toEqual([
    "new 500",
    "dropped 90",
    "dropped 50",
    "new 150",
  ]);
  expect((await get("/console/trial?source=series&direction=up&minChange=lots")).error).toContain("no least change");
  expect((await get("/console/trial?source=series&direction=up&sensitivity=7")).error).toContain("sensitivity");
});

test("an incident opens on the page of the series that a link names", async () => {
  const { call, get } = await serve();
  await call("POST", "/series", {
    data: fleet(25, 60, (host, minute) => (minute === 59 ? 200 + 20 * host : undefined)).flat(),
  });
  const [{ id, series }] = (await get("/incidents")).data;
  const { members } = await get(`/console/incident?id=${id}&series=${series[22].key}`);
  expect([members.page, members.items[2].key, members.items[2].sketch.events.length]).toEqual([3, series[22].key, 1]);
});

test("points that share their request's time are drawn by their place, and a new normal starts at the flagged one", async () => {
  const { collect, get, call } = await serve();
  await collect("e", [...cloud(99), [50, 50]]);
  const [{ id, worst }] = (await get("/console/incidents")).items;
  expect((await get(`/console/history?id=${worst.history}`)).view).toMatchObject({ dated: false, events: [[99, 99]] });
  await call("PUT", `/console/marks/${id}`, { kind: "new normal" });
  expect(await get("/entities/e")).toMatchObject({ points: 100, stored: 1 });
});

test("series and incidents are searched and sorted", async () => {
  const { get } = await filled();
  const hosts = async (list, query) =>
    (await get(`/console/${list}?${query}`)).items.map(({ labels }) => labels.host).join(" ");
  expect([
    await hosts("series", ""),
    await hosts("series", "sort=name&reverse=1&page=9"),
    await hosts("series", "q=zone=E* H"),
    await hosts("series", "q=host=h"),
    await hosts("series", "source=entities"),
    await hosts("incidents", "status=open"),
    await hosts("incidents", "q=dip&status=resolved"),
    await hosts("incidents", "q=dip zone=eu"),
  ]).toEqual(["h3 h0 h1 h2", "h3 h2 h1 h0", "h0 h1 h2", "", "", "h3", "h3 h2", "h2"]);
});
