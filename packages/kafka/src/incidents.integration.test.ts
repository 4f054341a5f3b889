import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SeededRandom } from "@tsad/core";
import { waitUntil } from "tsad-tooling/machine";
import { LAUNCHER } from "tsad-tooling/paths";
import { startServed } from "tsad-tooling/served";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { launch, useBed } from "./bed.support.js";

const bed = useBed();
const folder = mkdtempSync(join(tmpdir(), "tsad-kafka-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

const HOSTS = 200;
const detector = { type: "RobustZScore", config: { warmUp: 20, thresholdCriterion: 8 } };

/** 150 hosts are down from minute 50 to 55, and another has a spike at 80. */
function fleet() {
  const random = new SeededRandom(1);
  return Array.from({ length: 100 * HOSTS }, (_, id) => {
    const minute = Math.floor(id / HOSTS);
    const host = id % HOSTS;
    const level =
      host < 150 && minute >= 50 + (host % 2) && minute < 56 ? 0 : host === 199 && minute === 80 ? 200 : 100;
    return {
      id,
      time: new Date(1.7e12 + 6e4 * minute).toISOString(),
      host: `h${host}`,
      value: level + random.uniform(),
    };
  });
}

/** The last word on each incident. The service has keys of its own making. */
function settled(incidents) {
  const latest = new Map(incidents.map(({ change: _, ...incident }) => [incident.id, incident]));
  return [...latest.values()]
    .map((incident) => ({ ...incident, series: incident.series.map(({ key: _, ...rest }) => rest) }))
    .sort((a, b) => a.start.localeCompare(b.start));
}

function fromFile(rows) {
  writeFileSync(join(folder, "in.json"), JSON.stringify(rows));
  const flags = ["--key", "host", "--columns", "value", "--out", "rows.json", "--incidents", "incidents.json"];
  execFileSync(process.execPath, [LAUNCHER, "detect", "in.json", "-d", JSON.stringify(detector), ...flags], {
    cwd: folder,
    stdio: "pipe",
  });
  const [scored, incidents] = ["rows.json", "incidents.json"].map((name) =>
    JSON.parse(readFileSync(join(folder, name))),
  );
  return { scores: scored.map((row) => row.anomaly_score), incidents: settled(incidents) };
}

async function fromService(rows) {
  const served = await startServed(["--data", folder, "-d", JSON.stringify(detector)]);
  onTestFinished(() => served.stop());
  const scores = [];
  for (let start = 0; start < rows.length; start += 730) {
    const data = rows.slice(start, start + 730).map(({ host, time, value }) => ({ labels: { host }, time, value }));
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ data }) };
    scores.push(...(await (await fetch(`${served.url}/series`, request)).json()).data.map(({ score }) => score));
  }
  return { scores, incidents: settled((await (await fetch(`${served.url}/incidents`)).json()).data) };
}

test("a file, the service and six partitions give the same scores and incidents, also across a kill", async () => {
  const rows = fleet();
  const expected = fromFile(rows);
  expect(expected.incidents.map(({ seriesCount, status }) => `${seriesCount} ${status}`)).toEqual([
    "150 resolved",
    "1 resolved",
  ]);
  expect(await fromService(rows)).toEqual(expected);

  const timing = { commitIntervalMs: 100, sessionTimeoutMs: 4000, transactionTimeoutMs: 8000 };
  const source = { type: "Kafka", config: { brokers: bed.broker.address, topic: "fleet", key: "host", ...timing } };
  const sinks = [{ topic: "scores" }, { topic: "told", content: "incidents" }].map((config) => ({
    type: "Kafka",
    config,
  }));
  const path = join(folder, "job.json");
  writeFileSync(path, JSON.stringify({ source, detector, sinks }));
  const send = (some) =>
    bed.topics.send(
      "fleet",
      some.map((row) => [row.host, JSON.stringify(row)]),
    );
  const read = async (topic) => (await bed.topics.read(topic)).map(([, value]) => JSON.parse(value));
  await bed.topics.create("fleet", 6);
  await bed.topics.create("told", 1);
  await send(rows.slice(0, 53 * HOSTS));
  const killed = launch(["run", path]);
  await bed.topics.waitFor("told", 1);
  await killed.stop("SIGKILL");
  await send(rows.slice(53 * HOSTS));
  const workers = [launch(["run", path]), launch(["run", path])];
  await bed.topics.waitFor("scores", rows.length);
  await waitUntil(
    "both incidents",
    async () => (await read("told")).filter(({ status }) => status === "resolved").length > 1,
    120,
  );
  expect(await Promise.all(workers.map((worker) => worker.stop("SIGTERM")))).toEqual([0, 0]);

  const told = await read("told");
  const scores = (await read("scores")).sort((a, b) => a.id - b.id).map((row) => row.anomaly_score);
  expect({ scores, incidents: settled(told) }).toEqual(expected);
  expect(told.filter(({ change }) => change !== "updated").map(({ change }) => change)).toEqual([
    "opened",
    "resolved",
    "opened",
    "resolved",
  ]);
});
