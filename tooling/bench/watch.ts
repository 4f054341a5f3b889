import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AutoStream } from "@tsad/auto";
import {
  type Block,
  blueprintOf,
  DAY,
  HOUR,
  KeyedDetectors,
  MINUTE,
  Pipeline,
  type Poller,
  SECOND,
  SeededRandom,
} from "@tsad/core";
import { Prometheus } from "@tsad/io";
import { startService } from "../../apps/server/src/index.js";
import { type Bench, peakMegabytes, Timed, time } from "../src/bench/bench.js";
import { waitUntil } from "../src/machine.js";
import { type Peer, pushSamples, startPrometheus, stepsIn } from "../src/monitoring-bed.js";
import { LAUNCHER } from "../src/paths.js";
import { type Served, startServed } from "../src/served.js";

interface Fleet {
  series: number;
  stepMs: number;
  historyMs: number;
}

interface Report {
  status: string;
  lastPoll: string;
  latestRow: string;
  pollSeconds: number;
  series: number;
}

const random = new SeededRandom(1);
const POLLS = 5;

async function reportAt(url: string): Promise<Report> {
  return ((await (await fetch(`${url}/monitors`)).json()) as { data: Report[] }).data[0];
}

/** Daily waves with noise, which reach into the future so that polls find them. */
async function filled({ series, stepMs, historyMs }: Fleet): Promise<Peer> {
  const prometheus = await startPrometheus(
    "--storage.tsdb.retention.time=30d",
    "--storage.tsdb.min-block-duration=30d",
  );
  const labels = Array.from({ length: series }, (_, i) => ({
    __name__: "load",
    instance: `host-${i}:9100`,
    job: "node",
  }));
  const times = stepsIn(Date.now() - historyMs, Date.now() + Math.min(10 * MINUTE, 30 * stepMs), stepMs);
  const valueAt = (place: number, at: number): number =>
    (100 + place) * (2 + Math.sin((2 * Math.PI * at) / DAY) + 0.05 * random.normal());
  const atOnce = Math.ceil(100_000 / series);
  for (let i = 0; i < times.length; i += atOnce)
    await pushSamples(prometheus, labels, times.slice(i, i + atOnce), valueAt);
  return prometheus;
}

/** Runs `work` once `tsad watch` has caught up. */
async function watching<Result>(
  { url }: Peer,
  { series, stepMs, historyMs }: Fleet,
  work: (report: () => Promise<Report>, served: Served) => Promise<Result>,
): Promise<Result> {
  const data = mkdtempSync(join(tmpdir(), "tsad-bench-"));
  const flags = ["--prometheus", url, "--query", "load", "--every", `${stepMs}ms`, "--history", `${historyMs}ms`];
  const served = await startServed([...flags, "--data", data], {}, [process.execPath, LAUNCHER, "watch"]);
  const report = (): Promise<Report> => reportAt(served.url);
  try {
    await waitUntil("the history", async () => (await report()).status === "ok", 1800);
    if ((await report()).series !== series) throw new Error("Series are missing.");
    return await work(report, served);
  } finally {
    await served.stop();
    rmSync(data, { recursive: true });
  }
}

/** The seconds of each of the next polls. */
async function nextPolls(report: () => Promise<Report>, count: number): Promise<number[]> {
  const seconds: number[] = [];
  for (let last = await report(); seconds.length < count; seconds.push(last.pollSeconds)) {
    const before = last.lastPoll;
    await waitUntil("a poll", async () => {
      last = await report();
      return last.lastPoll !== before;
    });
  }
  return seconds;
}

async function poll(bench: Bench): Promise<void> {
  const fleet = { series: 10_000, stepMs: 3 * SECOND, historyMs: 5 * MINUTE };
  const prometheus = await filled(fleet);
  await watching(prometheus, fleet, async (report, { process: { pid } }) => {
    const size = "10,000 series";
    // The first makes up for the time that the history took.
    const seconds = (await nextPolls(report, POLLS + 1)).slice(1);
    console.log(`Seconds of each poll: ${seconds.join(" ")}`);
    await bench.require({
      job: "poll: fetch, score and store",
      size,
      unit: "s",
      atMost: 2,
      measure: () => Math.max(...seconds),
    });
    await bench.require({
      job: "poll: peak memory",
      size,
      unit: "MB",
      atMost: 1500,
      measure: () => peakMegabytes(pid),
    });
  }).finally(prometheus.remove);
}

async function backfill(bench: Bench): Promise<void> {
  const fleet = { series: 1000, stepMs: 5 * MINUTE, historyMs: 14 * DAY };
  const prometheus = await filled(fleet);
  async function slowerHalf(): Promise<Timed<void>> {
    const blocks: Block[] = [];
    const fetching = await time(async () => {
      for await (const block of (await Prometheus({ url: prometheus.url, query: "load", every: "5m" }).open()).blocks)
        blocks.push(block);
    });
    const pipeline = new Pipeline(new KeyedDetectors(blueprintOf(AutoStream())));
    const scoring = await time(() => {
      for (const block of blocks) pipeline.step(block);
    });
    console.log(`Fetching: ${fetching.seconds.toFixed(1)} s. Scoring: ${scoring.seconds.toFixed(1)} s.`);
    return new Timed(undefined, Math.max(fetching.seconds, scoring.seconds));
  }
  await bench
    .compare({
      ...{
        job: "backfill",
        size: "1,000 series × 14 days",
        peer: "the slower of fetching and scoring",
        target: 0.5,
        rounds: 1,
      },
      ours: () => watching(prometheus, fleet, async (report) => new Timed(undefined, (await report()).pollSeconds)),
      theirs: slowerHalf,
      agree() {},
    })
    .finally(prometheus.remove);
}

/** Months pass in a minute, because the delay sets the monitor's clock. Half of the series are replaced all the time. */
async function longRun(bench: Bench): Promise<void> {
  const [series, stepMs, days] = [40, HOUR, 720];
  const origin = Math.floor(Date.now() / DAY) * DAY - days * DAY;
  let clock = origin;
  const poller: Poller = {
    ...{ identity: "", stepMs, historyMs: 14 * DAY, forgetMs: DAY, overlapMs: 0, intervalMs: 1 },
    get delayMs() {
      return Date.now() - clock;
    },
    async *read({ after, until }) {
      const steps = stepsIn(after, until, stepMs);
      const times = Float64Array.from({ length: series * steps.length }, (_, row) => steps[row % steps.length]);
      const keys = Array.from(times, (at, row) => {
        const place = Math.floor(row / steps.length);
        return place % 2 ? `host-${place}` : `pod-${place}-${Math.floor(at / (10 * DAY))}`;
      });
      const values = times.map((at) => 100 + 20 * Math.sin((2 * Math.PI * at) / DAY) + random.normal());
      yield { data: { rows: times.length, width: 1, names: ["value"], values, times }, keys };
    },
  };
  const data = mkdtempSync(join(tmpdir(), "tsad-bench-"));
  const monitor = { name: "long", source: { poller: () => poller }, detector: blueprintOf(AutoStream()), sinks: [] };
  const service = await startService({ port: 0, data, logLevel: "silent", monitors: [monitor] });
  const sizes = { memory: [] as number[], database: [] as number[] };
  for (let day = 1; day <= days; day++) {
    clock = origin + day * DAY;
    const hasReached = async (): Promise<boolean> =>
      Date.parse((await reportAt(service.url)).latestRow) >= clock - stepMs;
    while (!(await hasReached())) await sleep(2);
    if (day % 30 !== 0) continue;
    globalThis.gc?.();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    sizes.memory.push(heapUsed + arrayBuffers);
    sizes.database.push(statSync(join(data, "tsad.db")).size);
  }
  await service.close();
  rmSync(data, { recursive: true });
  for (const [name, bytes] of Object.entries(sizes)) {
    console.log(`${name}, MB each month: ${bytes.map((each) => (each / 2 ** 20).toFixed(1)).join(" ")}`);
    const quarter = bytes.length / 4;
    const measure = (): number => Math.max(...bytes.slice(-quarter)) / Math.max(...bytes.slice(-2 * quarter, -quarter));
    await bench.require({
      job: `long run: ${name}`,
      size: "two years of 40 series",
      unit: "× in the last half year",
      atMost: 1.1,
      measure,
    });
  }
}

export default async function (bench: Bench): Promise<void> {
  if (bench.wants("poll: fetch, score and store; peak memory")) await poll(bench);
  if (bench.wants("backfill")) await backfill(bench);
  if (bench.wants("long run: memory, database")) await longRun(bench);
}
