// tsx --conditions=tsad-source tooling/peers/release/defaults.ts CHECKOUT: what the first release, built at CHECKOUT,
// leaves of an AutoStream in the service's database and in Kafka.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { ROOT } from "../../src/paths.js";
import { LEARNT_HOURS, loadRows, type Topics, workOnTopics } from "../../src/released-defaults.js";
import { startServed } from "../../src/served.js";

const [checkout] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "tsad-release-"));
const command = [process.execPath, join(checkout, "apps/runner/bin/tsad.js"), "serve"];
const topics: Topics = {};
// The last day comes after a restart, and the service is then killed, so that day is only in a journal.
for (const [from, to, signal] of [
  [0, LEARNT_HOURS - 24, "SIGTERM"],
  [LEARNT_HOURS - 24, LEARNT_HOURS, "SIGKILL"],
] as const) {
  const served = await startServed(["--data", folder, "--entity", "office=AutoStream"], {}, command);
  const data = loadRows(from, to).map(({ time, load }) => ({ vector: [load], createdAt: time }));
  const body = JSON.stringify({ entity: "office", data });
  await fetch(`${served.url}/collect`, { method: "POST", headers: { "content-type": "application/json" }, body });
  await served.stop(signal);
  await workOnTopics(checkout, topics, loadRows(from, to));
}
const files = Object.fromEntries(
  ["tsad.db", "tsad.db-wal"].map((name) => [name, readFileSync(join(folder, name), "base64")]),
);
mkdirSync(join(ROOT, "tooling/fixtures"), { recursive: true });
const stored = { files, topics: { ...topics, scores: [] } };
writeFileSync(join(ROOT, "tooling/fixtures/defaults-1.json.gz"), gzipSync(JSON.stringify(stored)));
rmSync(folder, { recursive: true });
