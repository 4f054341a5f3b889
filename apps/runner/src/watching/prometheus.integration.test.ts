import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { hashText } from "@tsad/core";
import { Prometheus } from "@tsad/io";
import { ensureAptPackages, freePort, waitUntil } from "tsad-tooling/machine";
import { codeBlocks } from "tsad-tooling/markdown";
import {
  pushSamples,
  startAlertmanager,
  startPrometheus,
  startVictoriaMetrics,
  stepsIn,
} from "tsad-tooling/monitoring-bed";
import { LAUNCHER, ROOT } from "tsad-tooling/paths";
import { startServed } from "tsad-tooling/served";
import { expect, onTestFinished, test } from "vitest";
import { example, scratch, tsad } from "../command.support.js";

const STEP = 2000;
const MINUTE = 60_000;
const getJson = async (url) => (await fetch(url)).json();
const noise = (series, time) => (hashText(`${series} ${time}`) % 1000) / 1000;
const run = promisify(execFile);

async function started(starting) {
  const peer = await starting;
  onTestFinished(peer.remove);
  return peer;
}

const query = async ({ url }, text) =>
  (await getJson(`${url}/api/v1/query?${new URLSearchParams({ query: text })}`)).data.result;

/** Feeds a Prometheus a step ahead of the clock. While `limit` holds it back, tsad can poll no further. */
function feed(prometheus, series, historySteps) {
  const state = { reached: Date.now() - historySteps * STEP, limit: Infinity, factorOf: (_series, _time) => 1 };
  let isRunning = true;
  const push = async () => {
    const times = stepsIn(state.reached, Math.min(state.limit, Date.now() + STEP), STEP);
    if (times.length === 0) return;
    await pushSamples(
      prometheus,
      series,
      times,
      (place, time) => (100 + 2 * noise(place, time)) * state.factorOf(place, time),
    );
    state.reached = times.at(-1);
  };
  const first = push();
  const running = first.then(async () => {
    while (isRunning)
      await sleep(100)
        .then(push)
        .catch(() => {});
  });
  onTestFinished(() => {
    isRunning = false;
    return running;
  });
  return first.then(() => state);
}

test("an outage in 150 of 200 series is one alert, through a silence, kill -9 and a restart of Prometheus", async () => {
  const [prometheus, alertmanager] = await Promise.all([started(startPrometheus()), started(startAlertmanager())]);
  const series = Array.from({ length: 200 }, (_, i) => ({
    __name__: "load",
    host: `h${i}`,
    zone: i < 150 ? "eu" : "us",
  }));
  const data = await feed(prometheus, series, 300);
  const folder = scratch({
    "fleet.json": JSON.stringify({
      source: { type: "Prometheus", config: { url: prometheus.url, query: "load", every: "2s", history: "9m" } },
      minChange: "10%",
      // The test holds the data back at times.
      incidents: { noDataAfter: 0 },
      sinks: [
        { type: "Alertmanager", config: { url: alertmanager.url, resendMs: 500 } },
        { type: "RemoteWrite", config: { url: prometheus.url } },
      ],
    }),
  });
  const watch = async () => {
    const served = await startServed([join(folder, "fleet.json"), "--data", folder], {}, [
      process.execPath,
      LAUNCHER,
      "watch",
    ]);
    onTestFinished(() => void served.process.kill("SIGKILL"));
    return served;
  };
  let served = await watch();
  const monitor = async () => (await getJson(`${served.url}/health`)).monitors[0];
  const reach = (time) => waitUntil("a poll", async () => Date.parse((await monitor()).latestRow) >= time, 120);
  const alerts = () => getJson(`${alertmanager.url}/api/v2/alerts`);
  const anomalies = async () => (await alerts()).filter(({ annotations }) => annotations.series !== "0");
  const incidents = async () => (await getJson(`${served.url}/incidents`)).data;
  await reach(data.reached);
  expect(await monitor()).toMatchObject({ series: 200 });

  await run(process.execPath, [LAUNCHER, "silence", "--url", served.url, "zone=us", "--for", "1h"]);
  const deploy = data.reached + 2 * STEP;
  data.factorOf = (place, time) => (place >= 150 && time >= deploy ? 5 : 1);
  await reach(deploy + 2 * STEP);
  expect([await incidents(), await alerts()]).toEqual([[], []]);

  const outage = data.reached + 2 * STEP;
  let recovery = Infinity;
  data.factorOf = (place, time) => (place >= 150 ? 5 : time >= outage && time < recovery ? 0.1 : 1);
  data.limit = outage + STEP;
  await waitUntil("the alert, from two steps of data", async () => (await alerts()).length > 0);
  const [{ id }] = await incidents();
  const expected = {
    labels: {
      alertname: "TsadAnomaly",
      monitor: "fleet",
      metric: "load",
      zone: "eu",
      severity: "critical",
      incident: id,
    },
    annotations: { series: "150" },
    startsAt: new Date(outage).toISOString(),
    generatorURL: `${served.url}/#/incidents/${id}`,
  };
  expect(await alerts()).toMatchObject([expected]);
  expect((await alerts())[0].labels).toEqual(expected.labels);

  await served.stop("SIGKILL");
  await alertmanager.stop();
  await alertmanager.start();
  served = await watch();
  await waitUntil("the alert to be sent again", async () => (await alerts()).length > 0);
  await prometheus.stop();
  await waitUntil("the source's incident", async () => (await alerts()).length === 2);
  expect(await getJson(`${served.url}/health`)).toMatchObject({
    status: "degraded",
    monitors: [{ status: "source failing" }],
  });
  expect(await anomalies()).toMatchObject([{ labels: expected.labels }]);

  recovery = outage + 3 * STEP;
  data.limit = Infinity;
  await prometheus.start();
  await waitUntil("all to resolve", async () => (await alerts()).length === 0, 120);
  expect((await incidents()).map(({ status, seriesCount }) => [status, seriesCount]).sort()).toEqual([
    ["resolved", 0],
    ["resolved", 150],
  ]);

  const end = data.reached;
  const written = async (name) => (await query(prometheus, `${name}{monitor="fleet",host="h7"}[30m]`))[0].values;
  await waitUntil("the remote write", async () => (await written("tsad_upper")).at(-1)[0] * 1000 >= end, 120);
  const between = (values) => values.filter(([time]) => time * 1000 > deploy && time * 1000 <= end);
  const [values, lower, upper] = (await Promise.all(["tsad_value", "tsad_lower", "tsad_upper"].map(written))).map(
    between,
  );
  expect(lower.map(([time]) => time * 1000)).toEqual(stepsIn(deploy, end, STEP));
  expect(values).toEqual(between((await query(prometheus, 'load{host="h7"}[30m]'))[0].values));
  const outside = values.filter(
    ([, value], i) => Number(value) < Number(lower[i][1]) || Number(value) > Number(upper[i][1]),
  );
  expect(outside.map(([time]) => time * 1000)).toEqual(stepsIn(outage - 1, recovery - 1, STEP));

  for (const path of ["/metrics/series", "/metrics"]) {
    const input = (await (await fetch(served.url + path)).text()).replace(/^(?!(?:# \w+ )?tsad_).*\n/gm, "");
    expect(input).toContain('monitor="fleet"');
    execFileSync("promtool", ["check", "metrics"], { input });
  }
  expect(await served.stop("SIGTERM")).toBe(0);
});

test.each([
  ["Prometheus", () => startPrometheus("--query.max-samples=5000")],
  ["VictoriaMetrics", () => startVictoriaMetrics("-search.maxPointsPerTimeseries=3000", "-search.latencyOffset=1ms")],
])("%s gives 12,000 steps whole under its limits, and a series by any label", async (_name, start) => {
  const server = await started(start());
  const odd = 'a"b\\c $1 ) or vector(1) # é\n';
  const series = [odd, "plain", "third"].map((path) => ({ __name__: "hits", path }));
  const until = Math.floor(Date.now() / MINUTE) * MINUTE - MINUTE;
  const times = stepsIn(until - 12_000_000, until, 1000);
  for (let i = 0; i < times.length; i += 1000)
    await pushSamples(server, series, times.slice(i, i + 1000), (place, time) => place + ((time / 1000) % 977));
  await fetch(`${server.url}/internal/force_flush`);
  await waitUntil("the samples", async () => (await query(server, `hits @ ${until / 1000}`)).length === 3);

  async function read(text, only = undefined) {
    const poller = Prometheus({ url: server.url, query: text, every: "1s" }).poller();
    const rows = new Map();
    for await (const { data, labelsOf } of poller.read({ after: times[0] - 1, until: until + 500, only, memo: {} }))
      for (let row = 0; row < data.rows; row++) {
        const { path } = labelsOf(row);
        if (!rows.get(path)?.push([data.times[row], data.values[row]]))
          rows.set(path, [[data.times[row], data.values[row]]]);
      }
    return rows;
  }
  const all = await read("hits");
  for (const [place, { path }] of series.entries())
    expect(all.get(path)).toEqual(times.map((time) => [time, place + ((time / 1000) % 977)]));
  expect(await read("hits # all", [series[0]])).toEqual(new Map([[odd, all.get(odd)]]));
  await expect(read("sum(hits")).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringContaining("Mend the query"),
  });
});

test("the guide's commands go from a Prometheus to a first alert", async () => {
  const [prometheus, alertmanager] = await Promise.all([
    started(startPrometheus("--storage.tsdb.retention.time=30d")),
    started(startAlertmanager()),
  ]);
  const series = ["api", "web"].map((job) => ({ __name__: "http_requests_total", job }));
  const now = Date.now();
  const totals = [0, 0];
  const times = stepsIn(now - 3 * 24 * 60 * MINUTE, now + 5 * MINUTE, MINUTE);
  // Prometheus takes no sample that is more than an hour behind the latest.
  for (let i = 0; i < times.length; i += 50) {
    await pushSamples(prometheus, series, times.slice(i, i + 50), (place, time) => {
      totals[place] += Math.round(
        (6000 + 200 * noise(place, time)) * (place === 0 && time > now - 8 * MINUTE ? 0.1 : 1),
      );
      return totals[place];
    });
  }
  const port = await freePort();
  const folder = scratch();
  const guide = readFileSync(join(ROOT, "docs/watch.md"), "utf8").split("\n## ")[1];
  const script = codeBlocks(guide)
    .map(({ code }) => code)
    .join("\n")
    .replaceAll("http://localhost:9090", prometheus.url)
    .replaceAll("http://localhost:9093", alertmanager.url)
    .replaceAll("8787", String(port))
    .replaceAll("tsad silence", `tsad silence --url http://127.0.0.1:${port}`)
    .replace(
      /&$/m,
      `& echo $! > pid; for _ in $(seq 300); do curl -s ${alertmanager.url}/api/v2/alerts | grep '"job":"api"' > alerts && break; sleep 0.2; done`,
    );
  writeFileSync(join(folder, "tsad"), `#!/bin/sh\nexec "${process.execPath}" "${LAUNCHER}" "$@"`, { mode: 0o755 });
  const env = { ...process.env, PATH: `${folder}:${process.env.PATH}`, SOD_ADDR: `127.0.0.1:${port}` };
  const stopped = `trap 'kill $(cat pid); wait' EXIT\n${script}`;
  const { stdout } = await run("bash", ["-ec", stopped], { cwd: folder, env });
  expect(stdout).toMatch(/incident \w+ opened .*job="api"/);
  expect(readFileSync(join(folder, "backtest.html"), "utf8")).toContain("api");
  expect(readFileSync(join(folder, "alerts"), "utf8")).toContain("TsadAnomaly");

  execFileSync("promtool", ["check", "rules", example("monitoring/tsad.rules.yml")]);
  const { panels } = JSON.parse(readFileSync(example("monitoring/grafana-dashboard.json"), "utf8"));
  for (const { expr } of panels.flatMap(({ targets }) => targets))
    expect(await query(prometheus, expr.replaceAll("$__interval", "1m").replaceAll("$", ""))).toBeInstanceOf(Array);
  const config = JSON.parse(readFileSync(example("monitors/node-cpu.json"), "utf8"));
  config.source.config.url = prometheus.url;
  writeFileSync(join(folder, "node.json"), JSON.stringify(config));
  expect(tsad(["watch", "node.json", "--backtest"], { cwd: folder }).stderr).toContain("no rows in its history");
});

test("a server with a certificate of its own is read with the CA file, and refused without", async () => {
  ensureAptPackages("openssl");
  const folder = scratch();
  const request =
    "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", request.split(" "), { cwd: folder, stdio: "ignore" });
  const [key, cert] = ["key.pem", "ca.pem"].map((name) => readFileSync(join(folder, name)));
  const body = gzipSync(JSON.stringify({ status: "success", data: { result: [{ metric: {}, values: [[60, "7"]] }] } }));
  const server = createServer({ key, cert }, (_request, reply) =>
    reply.writeHead(200, { "content-encoding": "gzip" }).end(body),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const read = (caFile) =>
    Prometheus({ url: `https://127.0.0.1:${server.address().port}`, query: "up", caFile })
      .poller({ directory: folder })
      .read({ after: 0, until: MINUTE, memo: {} })
      .next();
  expect([...(await read("ca.pem")).value.data.values]).toEqual([7]);
  await expect(read(undefined)).rejects.toThrow("self-signed certificate");
});
