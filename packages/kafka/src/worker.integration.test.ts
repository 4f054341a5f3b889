import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { SeededRandom } from "@tsad/core";
import { workerMetric } from "tsad-tooling/kafka-bed";
import { freePort, waitUntil } from "tsad-tooling/machine";
import { LAUNCHER, ROOT } from "tsad-tooling/paths";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { launch, runThroughTrouble, useBed } from "./bed.support.js";
import { POLL_MESSAGES } from "./cluster.js";

const bed = useBed();
const folder = mkdtempSync(join(tmpdir(), "tsad-kafka-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
function file(contents) {
  const path = join(folder, `${files++}.json`);
  writeFileSync(path, contents);
  return path;
}

function config(topic, rest, source = {}) {
  const timing = { commitIntervalMs: 100, sessionTimeoutMs: 4000, transactionTimeoutMs: 8000 };
  const input = { type: "Kafka", config: { brokers: bed.broker.address, topic, ...timing, ...source } };
  return file(
    JSON.stringify({ source: input, sinks: [{ type: "Kafka", config: { topic: `${topic}-out` } }], ...rest }),
  );
}

function input(count, keys, seed = 1) {
  const random = new SeededRandom(seed);
  return Array.from({ length: count }, (_, id) => ({
    id,
    host: `h${random.integer(keys)}`,
    v: random.normal(),
    w: random.uniform(),
  }));
}

const asRecords = (rows) => rows.map((row) => [row.host, JSON.stringify(row)]);
const asFile = (rows) => file(rows.map((row) => JSON.stringify(row)).join("\n"));
const committed = async (topic) =>
  (await bed.topics.read(`${topic}-out`)).map(([, value]) => JSON.parse(value)).sort((a, b) => a.id - b.id);

/** A file has the same fields in every row, while a record leaves out a band that is not known yet. */
const withoutEmptyBands = (name, value) =>
  value === null && /_(?:expected|lower|upper)$/.test(name) ? undefined : value;

function inOneProcess(rows, rest) {
  const source = { type: "File", config: { path: asFile(rows), key: "host", columns: ["v", "w"] } };
  const path = file(
    JSON.stringify({
      source,
      sinks: [{ type: "File", config: { path: "-", format: "jsonl" } }],
      stream: true,
      ...rest,
    }),
  );
  return execFileSync(process.execPath, [LAUNCHER, "run", path], {
    encoding: "utf8",
    maxBuffer: 2 ** 28,
    stdio: "pipe",
  })
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line, withoutEmptyBands));
}

test("through kills, a pause, a newcomer and a broker restart, the output is exactly that of one process", async () => {
  const detector = { type: "RobustZScore", config: { windowSize: 50, alarm: { coolDown: 3 } } };
  const rows = input(90_000, 60);
  const waiting = asRecords(rows);
  await bed.topics.create("trouble", 6);
  const start = (metricsPort) => launch(["run", config("trouble", { detector }, { metricsPort })]);
  const workers = await runThroughTrouble(bed.broker, start, () =>
    bed.topics.send("trouble", waiting.splice(0, 50)).then(() => waiting.length > 0),
  );
  await bed.topics.waitFor("trouble-out", rows.length);
  expect(await Promise.all(workers.map((worker) => worker.stop("SIGTERM")))).toEqual([0, 0, 0]);
  expect(await committed("trouble")).toEqual(inOneProcess(rows, { detector }));
});

async function workThrough(topic, rows, total, args, env) {
  await bed.topics.create(topic, 2);
  await bed.topics.send(topic, asRecords(rows));
  const worker = launch(["run", ...args], env);
  await bed.topics.waitFor(`${topic}-out`, total);
  expect(await worker.stop("SIGTERM")).toBe(0);
  return worker;
}

test("a state larger than a record survives a restart, and another spec is refused unless reset", async () => {
  const detector = { type: "IQR", config: { windowSize: 40_000 } };
  const rows = input(41_000, 1);
  await workThrough("large", rows.slice(0, 40_000), 40_000, [config("large", { detector })]);
  expect((await bed.topics.read("tsad-large.state")).map(([key]) => key)).toContain('2/"h0"');
  await workThrough("large", rows.slice(40_000), 41_000, [config("large", { detector }), "--reset"]);
  expect(await committed("large")).toEqual(inOneProcess(rows, { detector }));

  const other = config("large", { detector: "ZScore" });
  const refused = launch(["run", other]);
  expect([await refused.exited, refused.stderr]).toEqual([2, expect.stringContaining("--reset")]);
  const later = input(10, 1, 2).map((row) => ({ ...row, id: row.id + 41_000 }));
  await workThrough("large", later, 41_010, [other, "--reset"]);
  expect((await committed("large")).slice(41_000)).toEqual(inOneProcess(later, { detector: "ZScore" }));
});

test("a saved model scores over TLS and SASL, past a malformed record, and the password shows nowhere", async () => {
  const { address, username, password, caFile } = bed.broker.secure;
  const load = join(folder, "model.json");
  execFileSync(
    process.execPath,
    [LAUNCHER, "detect", asFile(input(500, 1, 3)), "-d", "IsolationForest", "--save", load],
    { stdio: "pipe" },
  );
  await bed.topics.create("secure", 2);
  await bed.topics.send("secure", [["h0", "not json"]]);
  const rows = input(200, 5);
  const tls = { caFile: relative(folder, caFile) };
  const path = config("secure", { load }, { brokers: address, tls, sasl: { username, mechanism: "SCRAM-SHA-512" } });
  const worker = await workThrough("secure", rows, rows.length, [path], { KAFKA_PASSWORD: password });
  expect(await committed("secure")).toEqual(inOneProcess(rows, { load }));
  const letters = (await bed.topics.read("tsad-secure.dead-letters")).map(([, value]) => JSON.parse(value));
  expect(letters).toMatchObject([{ reason: "the record is not valid JSON", offset: 0, value: "not json" }]);
  expect(worker.stderr + (await bed.topics.read("tsad-secure.state"))).not.toContain(password);
});

test("a worker that is stopped while its group is rebalancing ends", async () => {
  // Closing is held back, so that the assignment is sure to arrive between the last poll and the close.
  const slowClose = join(folder, "slow-close.cjs");
  writeFileSync(
    slowClose,
    `const { prototype } = require(${JSON.stringify(join(ROOT, "node_modules/@confluentinc/kafka-javascript"))}).KafkaConsumer;
    const { disconnect } = prototype;
    prototype.disconnect = function (done) { setTimeout(() => disconnect.call(this, done), 4000); };`,
  );
  await bed.topics.create("leaving", 2);
  const ports = [await freePort(), await freePort()];
  const [first, second] = ports.map((metricsPort) =>
    config("leaving", { detector: "ZScore" }, { metricsPort, sessionTimeoutMs: 20_000 }),
  );
  const holder = launch(["run", first]);
  await waitUntil("the first worker", async () => (await workerMetric(ports[0], "restores_total")) > 0);
  holder.process.kill("SIGSTOP");
  const leaver = launch(["run", second], { NODE_OPTIONS: `--require ${slowClose}` });
  await waitUntil("the second worker", () => fetch(`http://127.0.0.1:${ports[1]}/metrics`));
  await sleep(3000);
  const stopped = leaver.stop("SIGTERM");
  await sleep(1000);
  holder.process.kill("SIGCONT");
  expect(await stopped).toBe(0);
});

test("a sink that does not answer holds back reading and commits, and then gets every row", async () => {
  const gate = new EventTarget();
  const opened = once(gate, "open");
  const received = [];
  const hook = createServer(async (request, reply) => {
    received.push(...(await json(request)).rows);
    await opened;
    reply.end();
  });
  await once(hook.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => hook.close().closeAllConnections());
  const url = `http://127.0.0.1:${hook.address().port}`;
  const sinks = [
    { type: "Kafka", config: { topic: "held-out" } },
    { type: "Webhook", config: { url, content: "rows", timeoutMs: 120_000 } },
  ];
  const rows = input(3 * POLL_MESSAGES, 10);
  await bed.topics.create("held", 2);
  await bed.topics.send("held", asRecords(rows));
  const metricsPort = await freePort();
  const worker = launch(["run", config("held", { detector: "ZScore", sinks }, { metricsPort })]);
  await waitUntil("the first request", () => received.length > 0);
  await sleep(3000);
  expect(await workerMetric(metricsPort, "lag_records")).toBeGreaterThan(0);
  expect(await workerMetric(metricsPort, "records_in_total")).toBeLessThanOrEqual(POLL_MESSAGES);
  expect(await committed("held")).toEqual([]);

  gate.dispatchEvent(new Event("open"));
  await bed.topics.waitFor("held-out", rows.length);
  expect(await worker.stop("SIGTERM")).toBe(0);
  expect(received.map(({ id }) => id).sort((a, b) => a - b)).toEqual(rows.map(({ id }) => id));
});

test("an unreachable broker is named and tried again", async () => {
  const brokers = `127.0.0.1:${await freePort()}`;
  const worker = launch(["run", config("absent", {}, { brokers })]);
  await waitUntil("the message", () => worker.stderr.includes(`Cannot reach Kafka at ${brokers}`));
  expect([worker.process.exitCode, await worker.stop("SIGTERM")]).toEqual([null, 0]);
});

test("a file can be sent to a topic, and a topic can be the training data", async () => {
  const rows = input(300, 1);
  const sinks = [{ type: "Kafka", config: { brokers: bed.broker.address, topic: "filed-out" } }];
  const sending = launch([
    "run",
    file(JSON.stringify({ source: { type: "File", config: { path: asFile(rows) } }, detector: "ZScore", sinks })),
  ]);
  expect([await sending.exited, await committed("filed")]).toEqual([0, inOneProcess(rows, { detector: "ZScore" })]);
  const fit = {
    type: "Kafka",
    config: { brokers: bed.broker.address, topic: "filed-out", columns: ["v", "w"], key: "host" },
  };
  const later = input(5, 1, 2);
  const scoresOf = (scored) => scored.slice(-5).map((row) => row.anomaly_score);
  expect(scoresOf(inOneProcess(later, { detector: "ZScore", fit }))).toEqual(
    scoresOf(inOneProcess([...rows, ...later], { detector: "ZScore" })),
  );
});
