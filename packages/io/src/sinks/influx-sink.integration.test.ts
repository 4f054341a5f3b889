import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { blueprintOf, KeyedDetectors, runPipeline, ZScore } from "@tsad/core";
import { ensureAptPackages, freePort, waitUntil } from "tsad-tooling/machine";
import { LAUNCHER } from "tsad-tooling/paths";
import { beforeAll, expect, test } from "vitest";
import { InfluxDB, openFeed } from "../index.js";

let url: string;
const query = async (q) =>
  (
    await (
      await fetch(`${url}/query?${new URLSearchParams({ db: "tsad", epoch: "ms", q })}`, { method: "POST" })
    ).json()
  ).results[0];

beforeAll(async () => {
  ensureAptPackages("influxdb");
  const folder = mkdtempSync(join(tmpdir(), "tsad-influx-"));
  const [port, rpcPort] = [await freePort(), await freePort()];
  const config = `reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:${rpcPort}"
[meta]
dir = "${folder}/meta"
[data]
dir = "${folder}/data"
wal-dir = "${folder}/wal"
[http]
bind-address = "127.0.0.1:${port}"
`;
  writeFileSync(join(folder, "influxdb.conf"), config);
  const server = spawn("influxd", ["-config", join(folder, "influxdb.conf")], { stdio: "ignore" });
  url = `http://127.0.0.1:${port}`;
  await waitUntil("InfluxDB", async () => (await fetch(`${url}/ping`)).ok);
  await query("CREATE DATABASE tsad");
  return async () => {
    server.kill("SIGKILL");
    await once(server, "exit");
    rmSync(folder, { recursive: true });
  };
});

async function write(rows, config, options) {
  const feed = await openFeed(Buffer.from(JSON.stringify(rows)), options);
  await runPipeline(feed, new KeyedDetectors(blueprintOf(ZScore())), [
    await InfluxDB({ url, database: "tsad", ...config }).open(),
  ]);
}

test("odd names and keys arrive whole", async () => {
  const hosts = ["a b", "c,d=e", 'f"g', "h\\i", "温度"];
  const rows = hosts.flatMap((host) => [1, 3, 5, 23].map((value, i) => ({ time: 1.7e9 + i, host, "cpu, %=x": value })));
  await write(rows, { measurement: "my data,1", batchSize: 7 }, { key: "host" });
  const { series } = await query('SELECT "cpu, %=x", anomaly_score FROM "my data,1" WHERE is_anomaly = 1 GROUP BY *');
  expect(series.map(({ tags }) => tags.key).sort()).toEqual(hosts.toSorted());
  for (const { values } of series) expect(values).toEqual([[1.7e12 + 3000, 23, 10]]);
});

test("a key cannot inject a line, and rows with no time do not overwrite each other", async () => {
  await write(
    Array.from({ length: 12_000 }, (_, i) => ({ host: "x\\\nother v=1\\", v: i % 7 })),
    { measurement: "bare" },
    { key: "host" },
  );
  expect((await query("SELECT count(v) FROM bare")).series[0].values[0][1]).toBe(12_000);
  expect((await query("SELECT * FROM other")).series).toBeUndefined();
});

test("a point older than the retention period is dropped, and the rest arrive", async () => {
  await query("CREATE DATABASE brief WITH DURATION 1d");
  const now = Math.round(Date.now() / 1000);
  await write(
    [now - 1e6, now - 2, now - 1].map((time) => ({ time, v: 1.5 })),
    { database: "brief" },
  );
  expect((await query("SELECT count(v) FROM brief..anomaly")).series[0].values[0][1]).toBe(2);
});

test("a missing database is reported in the server's words", async () => {
  await expect(write([{ v: 1 }, { v: 2 }], { database: "absent" })).rejects.toThrow(/404.*database not found/);
});

test("tsad proud creates its database and writes the original's measurement", async () => {
  execFileSync(process.execPath, [LAUNCHER, ..."proud --k 1 --R 1 --W 2 --S 2 --input -".split(" ")], {
    input: "0&0\n1&9\n2&5\n3&5.5\n",
    env: { ...process.env, INFLUXDB_HOST: url, INFLUXDB_DB: "proud" },
  });
  const { series } = await query('SELECT "Outliers" FROM proud..outliers GROUP BY *');
  expect(series).toMatchObject([
    {
      tags: { W: "2", S: "2", k: "1", R: "1.0" },
      values: [
        [2, 2],
        [4, 0],
      ],
    },
  ]);
});
