import { BaselineStream } from "@tsad/auto";
import { hashText, InputError } from "@tsad/core";
import { expect, test, vi } from "vitest";
import { serve } from "../service.support.js";
import { iso, timeAt, world } from "./world.support.js";

const within = (step, first, last) => step >= first && step <= last;

test("history and what is long over are told to nobody, and each row is scored once, as in one run", async () => {
  const valueAt = (host, step) =>
    (host === "a" && (within(step, 200, 202) || within(step, 330, 332))) ||
    (host === "b" && within(step, 299, 303)) ||
    (host === "c" && step === 395)
      ? 500
      : undefined;
  const { state, options, runAt } = world(valueAt);
  expect(await runAt(300)).toEqual(["opened b"]);
  expect(await runAt(300)).toEqual([]);
  expect(await runAt(400)).toEqual(["resolved b", "resolved c"]);
  const { get } = await serve({ data: options.data });
  expect((await get("/incidents")).data.map(({ start }) => start).sort()).toEqual([iso(299), iso(330), iso(395)]);

  const alone = BaselineStream();
  const steps = Array.from({ length: 400 }, (_, i) => i + 1);
  const values = Float64Array.from(steps, (step) => valueAt("a", step) ?? 100 + (hashText(`a ${step}`) % 1000) / 500);
  const { scores } = alone.process({ rows: 400, width: 1, values, times: Float64Array.from(steps, timeAt) });
  expect(state.rows.filter(({ host }) => host === "a").map(({ step, score }) => [step, score])).toEqual(
    steps.map((step, i) => [step, scores[i]]),
  );
});

test("a series that appears gets its history, and one that goes is missed and then forgotten", async () => {
  let hasAppeared = false;
  const { runAt, options } = world(
    (host, step) => {
      if (host === "b") return step > 310 ? null : undefined;
      if (host === "old") return step > 270 ? null : undefined;
      return host !== "new" ? undefined : !hasAppeared ? null : step === 301 || step === 100 ? 500 : undefined;
    },
    ["a", "b", "new", "old"],
  );
  expect(await runAt(300)).toEqual([]);
  hasAppeared = true;
  expect(await runAt(301)).toEqual(["opened new"]);
  expect(await runAt(320)).toEqual(["resolved new", "opened b"]);
  expect(await runAt(361)).toEqual(["resolved b"]);
  const { get } = await serve(options);
  expect((await get("/health")).monitors).toMatchObject([{ name: "fleet", series: 2 }]);
});

test("a source that is down or empty is one incident, and its hole is none", async () => {
  const { state, runAt, news } = world((_host, step) => (within(step, 301, 330) ? null : undefined));
  await runAt(300);
  await expect(runAt(310)).rejects.toThrow("has had no rows since");
  state.failure = new Error("No answer.");
  await expect(runAt(320)).rejects.toThrow("Monitor fleet: No answer.");
  expect(news()).toEqual(["opened source empty"]);
  state.failure = undefined;
  expect(await runAt(333)).toEqual(["resolved source empty"]);
});

test("a silenced stretch is neither told, missed nor learnt, and what is still wrong after it is told", async () => {
  const { state, options, runAt } = world(
    (host, step) => {
      if (host === "web-2" && within(step, 310, 398)) return null;
      return host === "web-1" && step >= 299 ? 500 : undefined;
    },
    ["web-1", "web-2", "db"],
  );
  expect(await runAt(300)).toEqual(["opened web-1"]);
  const service = await serve({ data: options.data });
  const asked = { labels: { host: "w*b-*", monitor: "fleet" }, start: iso(301), duration: "100m" };
  expect((await service.call("POST", "/silences", asked)).body).toMatchObject({ end: iso(401), status: "expired" });
  for (const wrong of [{ end: iso(500) }, { duration: "0s" }, { start: "soon" }, { url: "x" }])
    expect((await service.call("POST", "/silences", { ...asked, ...wrong })).status).toBe(400);
  await service.close();
  expect(await runAt(320)).toEqual(["resolved web-1"]);
  expect(await runAt(400)).toEqual([]);
  expect(await runAt(401)).toEqual(["opened web-1"]);
  expect(state.rows.findLast(({ host }) => host === "web-1").expected).toBeLessThan(103);
});

test("what a sink cannot take waits for it; a wrong monitor leaves the old one, and a changed one learns afresh", async () => {
  const { state, monitor, options, news } = world((host, step) => (host === "a" && step > 300 ? 500 : undefined));
  const { get, watch } = await serve(options);
  const eventually = (check) => vi.waitFor(check, 60_000);
  const statusIs = (status) =>
    eventually(async () => expect((await get("/health")).monitors).toMatchObject([{ status }]));
  await eventually(() => expect(state.rows.length).toBe(900));
  state.sinkIsDown = true;
  state.step = 301;
  await statusIs("sink failing");
  state.sinkIsDown = false;
  await eventually(() => expect(state.told.length).toBe(1));
  expect(news()).toEqual(["opened a"]);

  const wrong = world();
  Object.assign(wrong.state, { identity: "other", failure: new InputError("Mend the query.") });
  await expect(watch([wrong.monitor])).rejects.toThrow("Monitor fleet: Mend the query.");
  await watch([monitor]);
  state.step = 302;
  await eventually(() => expect(state.rows.length).toBe(906));
  expect(news()).toEqual([]);
  expect(await get("/metrics/series")).toContain('tsad_value{host="a",monitor="fleet"} 500\n');

  state.identity = "another query";
  await watch([monitor]);
  await eventually(() => expect(state.told.length).toBe(2));
  await watch([]);
  expect([news(), state.rows.length]).toEqual([["resolved a", "opened a", "resolved a"], 1806]);
});
