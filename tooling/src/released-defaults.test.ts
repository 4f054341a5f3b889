import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { dataFolder, serve } from "../../apps/server/src/service.support.js";
import { ROOT } from "./paths.js";
import { LEARNT_HOURS, loadRows, usualLoad, workOnTopics } from "./released-defaults.js";

const { files, topics } = JSON.parse(gunzipSync(readFileSync(join(ROOT, "tooling/fixtures/defaults-1.json.gz"))));
const nextDay = loadRows(LEARNT_HOURS, LEARNT_HOURS + 24, LEARNT_HOURS + 12);

test("an AutoStream that the first release left in the service's database knows its season at once", async () => {
  const data = dataFolder();
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(data, name), bytes, "base64");
  const { collect, get } = await serve({ data });
  await collect(
    "office",
    nextDay.map(({ time, load }) => ({ vector: [load], createdAt: time })),
  );
  const noon = { createdAt: nextDay[12].time, reason: "dip", expected: expect.closeTo(usualLoad(12), -1) };
  expect(await get("/events")).toMatchObject([noon]);
});

test("an AutoStream that the first release left in Kafka knows its season at once", async () => {
  await workOnTopics(ROOT, topics, nextDay);
  const scored = topics.scores.map(([, value]) => JSON.parse(value));
  expect(scored.map((row) => Number(row.is_anomaly))).toEqual(nextDay.map((_, hour) => Number(hour === 12)));
  for (const [hour, { expected }] of scored.entries()) expect(Math.abs(expected - usualLoad(hour))).toBeLessThan(6);
});
