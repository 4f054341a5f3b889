// A cluster as operators run it: with access control, retention, and topics that were made by hand.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { allow } from "tsad-tooling/kafka-acls";
import { waitUntil } from "tsad-tooling/machine";
import { afterAll, expect, test } from "vitest";
import { launch, useBed } from "./bed.support.js";
import { called, loadLibrary } from "./client.js";

const bed = useBed({ accessControl: true });
const folder = mkdtempSync(join(tmpdir(), "tsad-kafka-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

const records = (count) => Array.from({ length: count }, (_, i) => ["a", `{"v":${(i * 7) % 10}}`]);
const kafka = (topic, connection) => ({ type: "Kafka", config: { topic, ...connection } });
const open = () => ({ brokers: bed.broker.address });
const says = (running, text) => waitUntil(`"${text}"`, () => running.stderr.includes(text), 90);

function guarded() {
  const { address, username, caFile } = bed.broker.secure;
  return { brokers: address, tls: { caFile }, sasl: { username } };
}

let files = 0;
function file(contents) {
  const path = join(folder, String(files++));
  writeFileSync(path, contents);
  return path;
}

function run(config) {
  const path = file(JSON.stringify({ detector: { type: "ZScore" }, ...config }));
  return launch(["run", path], { KAFKA_PASSWORD: bed.broker.secure.password });
}

function worker(topic, connection = open()) {
  const source = kafka(topic, { commitIntervalMs: 100, sessionTimeoutMs: 30_000, ...connection });
  return run({ source, sinks: [kafka(`${topic}-out`)] });
}

async function filled(topic, sent) {
  await bed.topics.create(topic, 1);
  await bed.topics.send(topic, sent);
}

async function deleteUpTo(topic, offset) {
  const admin = loadLibrary().AdminClient.create({ "bootstrap.servers": bed.broker.address });
  await called((done) => admin.deleteRecords([{ topic, partition: 0, offset }], { timeout: 60_000 }, done));
  admin.disconnect();
}

test("the documented permissions let a worker start and restore, and fewer are named", async () => {
  const { address, secure } = bed.broker;
  await filled("guarded", records(20));
  await allow(address, secure.username, [
    ["topic", "guarded", "read"],
    ["topic", "guarded-out", "write", "create"],
    ["topic", "tsad-guarded*", "read", "write", "create"],
    ["transactionalId", "tsad-guarded*", "write"],
  ]);
  const denied = worker("guarded", guarded());
  expect([await denied.exited, denied.stderr]).toEqual([2, expect.stringMatching(/denies access.*tsad-guarded/)]);

  await allow(address, secure.username, [["group", "tsad-guarded*", "read"]]);
  for (const total of [20, 40]) {
    const running = worker("guarded", guarded());
    await bed.topics.waitFor("guarded-out", total, 60);
    expect([await running.stop("SIGTERM"), running.stderr]).toEqual([0, expect.not.stringMatching(/compact|lost/)]);
    await bed.topics.send("guarded", records(20));
  }
});

test("a sink after a file needs only its topic, and fails if it may not write", async () => {
  const source = { type: "File", config: { path: file("v\n1\n2\n3\n") } };
  await Promise.all(["granted", "read-only"].map((topic) => bed.topics.create(topic, 1)));
  await allow(bed.broker.address, bed.broker.secure.username, [
    ["topic", "granted", "write"],
    ["topic", "read-only", "read"],
  ]);
  expect(await run({ source, sinks: [kafka("granted", guarded())] }).exited).toBe(0);
  expect(await bed.topics.read("granted")).toHaveLength(3);
  const denied = run({ source, sinks: [kafka("read-only", guarded())] });
  expect([await denied.exited, denied.stderr]).toEqual([2, expect.stringContaining("denies access")]);
});

test("records that retention took are reported, at a start and while running", async () => {
  await filled("brief", records(10));
  const first = worker("brief");
  await bed.topics.waitFor("brief-out", 10);
  await first.stop("SIGTERM");
  await bed.topics.send("brief", records(10));
  await deleteUpTo("brief", 17);
  const second = worker("brief");
  await says(second, "offsets 10 to 16");
  await bed.topics.waitFor("brief-out", 13);

  // The fetch that is under way when the worker stops must end first, or it would bring the records.
  second.process.kill("SIGSTOP");
  await new Promise((resolve) => setTimeout(resolve, 1500));
  await bed.topics.send("brief", records(10));
  await deleteUpTo("brief", 25);
  second.process.kill("SIGCONT");
  await says(second, "offsets 20 to 24");
});

test("a state topic that is not compacted is refused, also at the second try", async () => {
  await filled("by-hand", records(5));
  await bed.topics.create("tsad-by-hand.state", 1);
  for (let tries = 0; tries < 2; tries++) {
    const refused = worker("by-hand");
    expect([await refused.exited, refused.stderr]).toEqual([2, expect.stringContaining("cleanup.policy")]);
  }
  expect(await bed.topics.read("tsad-by-hand.state")).toEqual([]);
});

test("fit passes over a tombstone", async () => {
  await filled("history", [...records(20), ["a", null], ...records(20)]);
  const source = { type: "File", config: { path: file("k,v\na,1\n"), key: "k" } };
  const running = run({ source, fit: kafka("history", open()) });
  expect([await running.exited, running.stderr]).toEqual([0, expect.stringContaining("Tombstones")]);
});

test("a worker says at once that most records are refused", async () => {
  await filled("binary", Array(5).fill(["a", Buffer.of(0, 0, 0, 0, 1, 2)]));
  await says(worker("binary"), "give schemaRegistry");
});
