import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { toSnapshot, ZScore } from "@tsad/core";
import { expect, test, vi } from "vitest";
import { cloud, dataFolder, serve } from "./service.support.js";
import { Database } from "./store/database.js";

test("scores after a restart, and after leaving memory, equal an unbroken run's", async () => {
  const points = cloud(9000);
  const unbroken = await serve();
  await unbroken.collect("e", points);
  const first = await serve({ limits: { loadedEntities: 1 } });
  await first.collect("e", points.slice(0, 8000));
  await first.collect("other", [[1]]);
  await first.collect("e", points.slice(8000, 8500));
  await first.close();
  const second = await serve({ data: first.data });
  await second.collect("e", points.slice(8500));
  expect(await second.predict("e", cloud(10, 2))).toEqual(await unbroken.predict("e", cloud(10, 2)));
});

test("a full database gives an error, and the refused points are in no model", async () => {
  const { collect, predict, get, call } = await serve({ limits: { databaseMegabytes: 0.2 } });
  await collect("e", cloud(10));
  const before = await predict("e", cloud(3, 2));
  expect(await collect("e", cloud(9000))).toEqual({ status: 507, body: { error: expect.stringContaining("full") } });
  expect([
    (await call("GET", "/health")).status,
    (await get("/entities/e")).points,
    await predict("e", cloud(3, 2)),
  ]).toEqual([503, 10, before]);
  await vi.waitFor(async () => expect((await collect("e", cloud(1))).status).toBe(200), 20_000);
});

test("limits are answered with 413 and 429, and idle entities leave memory", async () => {
  const limits = { bodyBytes: 2000, entities: 1, queuedPoints: 5, idleSeconds: 0 };
  const { collect, call, get } = await serve({ limits, env: { SOD_OUTLIER_REBUILD_DB_TIME: "10ms" } });
  const statuses = [
    await collect("a", cloud(200)),
    await collect("a", cloud(6)),
    await collect("a", cloud(2)),
    await collect("b", cloud(2)),
    await call("DELETE", "/entities/a"),
    await collect("b", cloud(2)),
  ];
  expect(statuses.map(({ status }) => status)).toEqual([413, 413, 200, 429, 200, 200]);
  await vi.waitFor(async () => expect(await get("/metrics")).toContain("tsad_entities_loaded 0\n"), 20_000);
});

test("a client that stops mid-request delays nobody and is cut off", async () => {
  const { url, get } = await serve({
    env: { SOD_COLLECT_REQUEST_TIMEOUT: "300ms", SOD_PREDICT_REQUEST_TIMEOUT: "300ms" },
  });
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  socket.write(
    "POST /collect HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length: 99\r\n\r\n{",
  );
  expect(await get("/health")).toEqual({ status: "ok" });
  expect(String(await once(socket, "data"))).toContain("408");
});

test("a token guards everything but the probes and the page's shell", async () => {
  const { call } = await serve({ env: { TSAD_TOKEN: "s3cret" } });
  const status = async (path, token) =>
    (await call("GET", path, undefined, token && { authorization: `Bearer ${token}` })).status;
  expect([
    await status("/entities"),
    await status("/metrics", "wrong"),
    await status("/entities", "s3cret"),
    await status("/health"),
  ]).toEqual([401, 401, 200, 200]);
});

test("curl needs no content type on SOD's routes, but a web page does", async () => {
  const { call, get } = await serve();
  const body = JSON.stringify({ entity: "e", data: [{ vector: [1] }] });
  const form = { "content-type": "application/x-www-form-urlencoded" };
  const status = async (path, headers) => (await call("POST", path, body, { ...form, ...headers })).status;
  expect(await status("/collect")).toBe(200);
  for (const headers of [{ origin: "https://page.test" }, { origin: "null" }, { "sec-fetch-site": "cross-site" }])
    expect(await status("/collect", headers)).toBe(415);
  expect([await status("/series"), (await get("/entities/e")).points]).toEqual([415, 1]);
});

test("with no token, a request under a foreign name is refused", async () => {
  const { url } = await serve();
  const [reply] = await once(request(`${url}/entities`, { headers: { host: "rebound.test" } }).end(), "response");
  expect(reply.resume().statusCode).toBe(403);
});

test("it refuses to start unguarded beyond loopback, on a database in use, or on one from a later release", async () => {
  await expect(serve({ host: "0.0.0.0" })).rejects.toThrow("--allow-unauthenticated");
  await expect(serve({ host: "0.0.0.0", rpcPort: 0, env: { TSAD_TOKEN: "t" } })).rejects.toThrow("--expose-rpc");
  await expect(serve({ data: (await serve()).data })).rejects.toThrow("in use");
  const data = dataFolder();
  const database = new Database(join(data, "tsad.db"));
  database.run("PRAGMA user_version = 99");
  database.close();
  await expect(serve({ data })).rejects.toThrow("Upgrade tsad");
});

test("any name stays text", async () => {
  const { collect, get } = await serve();
  const names = ["'; DROP TABLE models; --", "a\u0000b", "../x", 'm"}\n', "__proto__"];
  for (const name of names) await collect(name, [[1]]);
  for (const name of names) expect((await get(`/entities/${encodeURIComponent(name)}`)).name).toBe(name);
  expect(await get("/metrics")).toContain("tsad_entities 5\n");
});

test("/invocations scores CSV from the saved model, the same each time", async () => {
  const detector = ZScore();
  detector.process([1, 3, 5]);
  const { call } = await serve({ model: toSnapshot(detector) });
  const invoke = (csv) => call("POST", "/invocations", csv, { "content-type": "text/csv" });
  expect([(await call("GET", "/ping")).status, (await invoke("13\n")).body, (await invoke("v\n13\n")).body]).toEqual([
    200,
    "5\n",
    "anomaly_score,is_anomaly\n5,1\n",
  ]);
  expect((await invoke("1\nx\n3\n")).status).toBe(400);
});

test("the OpenAPI document and its page describe the routes, with examples that work", async () => {
  const { get, call } = await serve();
  expect(
    (await get("/openapi.json")).paths["/collect"].post.requestBody.content["application/json"].schema.required,
  ).toEqual(["entity"]);
  const page = (await get("/docs")).replaceAll("&#39;", "'").replaceAll("&quot;", '"');
  expect(page).toMatch(/data\[\]\.createdAt<\/td><td>string or null<\/td><td>optional/);
  const examples = [...page.matchAll(/curl -X (\w+) localhost:8787(\S+) \\\n.*\n {2}-d '(.*?)'/g)];
  expect(examples.length).toBe(9);
  for (const [, method, path, body] of examples)
    expect([path, (await call(method, path, body)).status]).toEqual([path, 200]);
});
