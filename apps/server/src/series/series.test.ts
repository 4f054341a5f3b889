import { statSync } from "node:fs";
import { join } from "node:path";
import { AutoStream } from "@tsad/auto";
import { blueprintOf, KeyedDetectors, RobustZScore, runPipeline, toMatrix } from "@tsad/core";
import { explainIncident } from "@tsad/explain";
import { expect, test, vi } from "vitest";
import { fleet, peer, serve } from "../service.support.js";

const blueprint = blueprintOf(RobustZScore({ warmUp: 20, thresholdCriterion: 8 }));
const detectors = [{ pattern: "*", blueprint }];
const post = ({ call }, data) => call("POST", "/series", { data });
const settled = (incidents) =>
  incidents.map(({ change: _, ...rest }) => rest).sort((a, b) => a.start.localeCompare(b.start));

const minutes = fleet(40, 80, (host, minute) => {
  if (host < 30 && minute >= 40 && minute < 46) return 0;
  if (host === 39 && minute === 60) return 104;
  return host === 35 && minute >= 70 ? null : undefined;
});

async function asFile(points) {
  const data = {
    ...toMatrix(points.map(({ value }) => ({ value }))),
    times: Float64Array.from(points, ({ time }) => Date.parse(time)),
  };
  const block = {
    data,
    keys: points.map(({ labels }) => `host=${labels.host},zone=${labels.zone}`),
    labelsOf: (row) => points[row].labels,
  };
  const scores = [];
  const incidents = new Map();
  const write = (outcome) => {
    for (const { scored } of outcome.blocks) scores.push(...scored.scores);
    for (const incident of [...outcome.incidents, ...outcome.revised]) incidents.set(incident.id, incident);
  };
  await runPipeline({ features: [], live: false, blocks: [block] }, new KeyedDetectors(blueprint), [{ write }], {
    explain: explainIncident,
  });
  return JSON.parse(JSON.stringify({ scores, incidents: settled([...incidents.values()]) }));
}

test("scores and incidents equal a file's, and are told once across restarts", async () => {
  const told = [];
  const url = await peer(({ body }, reply) => reply.end(String(told.push(...JSON.parse(body).incidents))));
  const options = {
    detectors,
    incidentWebhooks: [url],
    env: { SOD_ALERT_INTERVAL: "10ms" },
    limits: { loadedEntities: 25 },
  };
  let service = await serve(options);
  const delivered = () =>
    vi.waitFor(async () => expect(await service.get("/metrics")).toContain("tsad_alerts_pending 0\n"), 20_000);
  const scores = [];
  for (const [minute, points] of minutes.entries()) {
    scores.push(...(await post(service, points)).body.data.map(({ score }) => score));
    if (minute !== 40 && minute !== 47) continue;
    expect((await service.get("/incidents")).data).toMatchObject([
      { status: "open", seriesCount: 30, labels: { zone: "eu" }, explanation: { causes: [{ where: { zone: "eu" } }] } },
    ]);
    await delivered();
    await service.close();
    service = await serve({ ...options, data: service.data });
  }
  const { data } = await service.get("/incidents");
  expect({ scores, incidents: settled(data) }).toEqual(await asFile(minutes.flat()));
  expect(data.map(({ status }) => status)).toEqual(["open", "resolved", "resolved"]);
  await delivered();
  expect(told.map(({ change, seriesCount }) => `${change} ${seriesCount}`)).toEqual([
    "opened 30",
    "resolved 30",
    "opened 1",
    "resolved 1",
    "opened 1",
  ]);
});

test("one large request gives the same, and a series that stopped in it is noticed when nothing follows", async () => {
  const service = await serve({ detectors });
  const points = minutes.flat();
  const expected = await asFile(points);
  expect((await post(service, points)).body.data.map(({ score }) => score)).toEqual(expected.scores);
  await vi.waitFor(
    async () => expect(settled((await service.get("/incidents")).data)).toEqual(expected.incidents),
    20_000,
  );
});

test("the default is AutoStream, and a request that is sent again changes nothing", async () => {
  const service = await serve();
  const points = fleet(1, 400).flat();
  await post(service, points.slice(0, 390));
  const { data } = (await post(service, points.slice(380))).body;
  const rows = {
    ...toMatrix(points.map(({ value }) => value)),
    times: Float64Array.from(points, ({ time }) => Date.parse(time)),
  };
  expect(data.slice(0, 10)).toEqual(Array(10).fill({ score: null, anomaly: null, late: true }));
  expect(data.slice(10).map(({ score }) => score)).toEqual([...AutoStream().process(rows).scores.subarray(390)]);
});

test("a bad point or one series too many refuses the whole request, also in a large body", async () => {
  const service = await serve({ detectors, limits: { entities: 40 } });
  const points = minutes.flat();
  const cases = [
    [{ value: "1" }, 400, `data.${points.length}.value`],
    [{ value: 1, time: "soon" }, 400, `data.${points.length}.time`],
    [{ value: 1, labels: { a: 1 } }, 400, `data.${points.length}.labels.a`],
    [{ value: 1, labels: { host: "new" } }, 429, "limit of 40 series"],
  ];
  for (const [point, status, cause] of cases)
    expect(await post(service, [...points, point])).toEqual({
      status,
      body: { error: expect.stringContaining(cause) },
    });
  expect(await service.get("/metrics")).toContain("tsad_series 0\n");
});

test("young series stay small on disk through a clean stop", async () => {
  const service = await serve();
  await post(service, fleet(1000, 3).flat());
  await service.close();
  expect(statSync(join(service.data, "tsad.db")).size / 1000).toBeLessThan(2000);
});

test("points are added up in buckets across a restart, and only drops become incidents", async () => {
  const rules = { every: "1h", aggregate: "sum", direction: "down" };
  const points = Array.from({ length: 160 }, (_, i) => ({
    labels: { host: "a" },
    time: Date.UTC(2024, 0, 1) + i * 1_800_000,
    value: { 50: 500, 60: 0 }[i >> 1] ?? 50 + (i % 7),
  }));
  const first = await serve({ detectors, rules });
  expect((await post(first, points.slice(0, 81))).body.data[0]).toEqual({ score: null, anomaly: null, bucketed: true });
  await first.close();
  const second = await serve({ detectors, rules, data: first.data });
  await post(second, points.slice(81));
  const { data } = await second.get("/incidents");
  expect(data).toMatchObject([{ start: "2024-01-03T12:00:00.000Z", labels: { host: "a" }, series: [{ value: 0 }] }]);
});
