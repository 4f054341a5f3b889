import { gzipSync } from "node:zlib";
import { blueprintOf, ZScore } from "@tsad/core";
import { expect, test, vi } from "vitest";
import { cloud, peer, serve } from "../service.support.js";

const eventually = (check) => vi.waitFor(check, 20_000);

test("a prediction has SOD's shape and the textbook factor", async () => {
  const { collect, predict, get } = await serve();
  expect(await collect("e", [[0], [1], [2], [3]])).toEqual({ status: 200, body: { status: "ok" } });
  // From 100 the neighbours 3, 2 and 1 are 98 away on average. Their mean reach distances are 7/3, 8/3 and 8/3.
  const score = expect.closeTo((98 * (3 / 7 + 3 / 8 + 3 / 8)) / 3, 9);
  const item = { vector: [100], extra: { a: [1] }, createdAt: "2020-10-20T00:00:00+02:00" };
  expect((await predict("e", [item, [1.5]])).body).toEqual({
    entity: "e",
    data: [
      { ...item, outlier: true, score },
      { vector: [1.5], outlier: false, score: expect.any(Number), extra: null, createdAt: "0001-01-01T00:00:00Z" },
    ],
  });
  expect((await get("/entities/e")).points).toBe(4);
});

test("the default threshold leaves clean data alone and finds a far point", async () => {
  const { collect, predict, get } = await serve();
  await collect("e", cloud(5000));
  expect((await get("/entities/e")).outliers).toBeLessThan(25);
  expect((await predict("e", [[12, 12]])).body.data[0].outlier).toBe(true);
});

test("the default flags under 2 in 10,000 single normal values, and still finds far ones", async () => {
  const { collect, get, predict } = await serve();
  const names = Array.from({ length: 300 }, (_, i) => `e${i}`);
  await Promise.all(names.map((name, i) => collect(name, cloud(200, 1000 + i, 1))));
  expect((await get("/events")).length).toBeLessThan(12);
  const verdicts = await Promise.all(
    names.slice(0, 50).map(async (name) => (await predict(name, [[15]])).body.data[0]),
  );
  expect(verdicts.filter(({ outlier }) => outlier).length).toBeGreaterThan(47);
});

test("an alert that is too large is set aside and shown, and those behind it arrive", async () => {
  const arrived = [];
  const url = await peer(({ body }, reply) => {
    if (body.length <= 1000) arrived.push(...JSON.parse(body).data.map(({ outlier }) => outlier[0]));
    reply.writeHead(body.length > 1000 ? 413 : 200).end();
  });
  const detectors = [{ pattern: "*", blueprint: blueprintOf(ZScore()) }];
  const { collect, get } = await serve({ detectors, webhooks: [url], env: { SOD_ALERT_INTERVAL: "20ms" } });
  await collect("e", [[1], [3], [5], { vector: [50], extra: "x".repeat(1000) }, [900], [90_000]]);
  await eventually(async () => expect(await get("/metrics")).toContain("tsad_alerts_pending 0\n"));
  expect([arrived, await get("/health")]).toEqual([[900, 90_000], { status: "ok", alertsRefused: 1 }]);
  expect(await get("/metrics")).toContain("tsad_alerts_refused_total 1\n");
  expect((await get("/incidents")).data).toMatchObject([{ status: "open", labels: { entity: "e" } }]);
});

test("each mistake gets a 4xx that names it, and changes nothing", async () => {
  const { call, collect, predict, get } = await serve();
  await collect("e", cloud(9));
  await collect("young", [[1]]);
  const cases = [
    [call("GET", "/collect"), 405, "method GET is not allowed"],
    [call("POST", "/collect", "{}", { "content-type": "text/plain" }), 415, "content-type is not application/json"],
    [call("POST", "/collect", ""), 400, "body must not be empty"],
    [call("POST", "/collect", '{"entity" 1}'), 400, "malformed json at position 11"],
    [call("POST", "/collect", '{"entity":'), 400, "malformed json"],
    [collect("e", [["1", 2]]), 400, "invalid value data.0.vector.0"],
    [call("POST", "/collect", '{"entity":"e","data":[{"vector":[1e999,1]}]}'), 400, "invalid value data.0.vector.0"],
    [collect("", [[1]]), 400, "invalid value entity"],
    [collect("e", [[1, 2], { vector: [1, 2], createdAt: "timestamp" }]), 400, "data.1.createdAt"],
    [collect("e", [[1, 2], [3]]), 400, "data.1.vector has 1 values"],
    [collect("e", [[1]]), 400, "this entity's have 2"],
    [predict("e", cloud(11)), 400, "data items is too large, max allowed len is 10"],
    [predict("nobody", [[1]]), 404, 'no entity "nobody"'],
    [predict("young", [[1]]), 409, "not ready"],
  ];
  for (const [reply, status, cause] of cases)
    expect(await reply).toEqual({ status, body: { error: expect.stringContaining(cause) } });
  expect((await get("/entities/e")).points).toBe(9);
  expect((await call("POST", "/health", "anything", { "content-type": "text/plain" })).body).toEqual({ status: "ok" });
});

test("patterns choose the detector, and points are taken in time order", async () => {
  const { collect, get } = await serve({ detectors: [{ pattern: "web-*", blueprint: blueprintOf(ZScore()) }] });
  const items = [23, 5, 3, 1].map((value, i) => ({ vector: [value], createdAt: `2024-01-0${4 - i}T00:00:00Z` }));
  await Promise.all([collect("web-1", items), collect("db", items)]);
  expect((await get("/entities")).map(({ detector }) => detector)).toEqual(["IncrementalLOF", "ZScore"]);
  expect(await get("/events")).toEqual([
    { entity: "web-1", createdAt: "2024-01-04T00:00:00Z", score: 10, vector: [23], expected: 3 },
  ]);
});

test("retention by count and by age", async () => {
  const { collect, get } = await serve({
    env: {
      SOD_OUTLIER_MAX_ITEMS_STORED: "50",
      SOD_OUTLIER_MAX_STORAGE_TIME: "1h",
      SOD_OUTLIER_REBUILD_DB_TIME: "20ms",
    },
  });
  const old = cloud(20, 2).map((vector) => ({ vector, createdAt: "2020-01-01T00:00:00Z" }));
  await Promise.all([collect("many", cloud(80)), collect("mixed", [...old, ...cloud(7)]), collect("stale", old)]);
  await eventually(async () =>
    expect((await get("/entities")).map(({ name, stored }) => [name, stored])).toEqual([
      ["many", 50],
      ["mixed", 7],
    ]),
  );
});

test("outliers can be kept out of the model", async () => {
  const { collect, get } = await serve({ env: { SOD_OUTLIER_ALLOW_APPEND_OUTLIER: "false" } });
  await collect("e", [[0], [1], [2], [3], [4], [900], [900]]);
  expect(await get("/entities/e")).toMatchObject({ points: 7, stored: 5, outliers: 2 });
});

test("a webhook is retried until it takes the alert, also after a restart, and a dead one delays nothing", async () => {
  const requests = [];
  let status = 500;
  const url = await peer((request, reply) => {
    requests.push(request);
    reply.writeHead(status).end();
  });
  const targets = [
    { url: await peer(() => {}), entityId: "e" },
    { url, entityId: "e", httpConfig: { bearerToken: "t0k" } },
  ];
  const env = { SOD_ALERT_INTERVAL: "20ms", SOD_ALERT_TARGETS: JSON.stringify(targets) };
  const first = await serve({ env });
  await first.collect("e", [[0], [1], [2], [3], { vector: [900], extra: "x", createdAt: "2100-01-01T00:00:00Z" }]);
  await eventually(() => expect(requests.length).toBeGreaterThan(1));
  await first.close();
  const second = await serve({ env, data: first.data });
  status = 204;
  await eventually(async () => expect(await second.get("/metrics")).toContain("tsad_alerts_pending 1\n"));
  const { headers, body } = requests.at(-1);
  expect([headers.authorization, headers["user-agent"]]).toEqual(["Bearer t0k", "SOD/0.1"]);
  expect(JSON.parse(body)).toEqual({
    entityId: "e",
    data: [{ norm: [3], outlier: [900], extra: "x", createdAt: "2100-01-01T00:00:00Z", score: expect.any(Number) }],
  });
});

test("scrape mode fetches its points, past a target that answers nonsense", async () => {
  const url = await peer((_request, reply) =>
    reply.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync('{"entity":"own","data":[{"vector":[1]}]}')),
  );
  const broken = await peer((_request, reply) => reply.end('{"entity":"bad","data":[{"vector":["x"]}]}'));
  const { get, collect } = await serve({
    env: {
      SOD_SVC_MODE: "SCRAPE",
      SOD_SCRAPE_INTERVAL: "10ms",
      SOD_SCRAPE_TARGET_URLS: JSON.stringify([{ url: broken }, { url, entityId: "x" }]),
    },
  });
  await eventually(async () => expect((await get("/entities/own")).points).toBeGreaterThan(2));
  expect([(await get("/entities")).length, (await collect("e", [[1]])).status]).toEqual([1, 404]);
});

test("forgetting an entity forgets its events too", async () => {
  const { call, collect, get } = await serve();
  for (const name of ['é "a"', "b"]) await collect(name, [...cloud(30), [500, 500]]);
  await call("DELETE", `/entities/${encodeURIComponent('é "a"')}`);
  expect(new Set((await get("/events")).map(({ entity }) => entity))).toEqual(new Set(["b"]));
});
