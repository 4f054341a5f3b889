import { once } from "node:events";
import { rmSync } from "node:fs";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { quantile, SeededRandom } from "@tsad/core";
import { type Bench, peakMegabytes, time } from "../src/bench/bench.js";
import { CACHE, LAUNCHER } from "../src/paths.js";
import { type Served, startServed } from "../src/served.js";

const DATA = join(CACHE, "bench-data/service");
const POINTS = 1_000_000;
const CONNECTIONS = 4;
const agent = new Agent({ keepAlive: true });
const random = new SeededRandom(1);
const PROBER = `
const { parentPort, workerData: url } = require("node:worker_threads");
const probe = () => new Promise((resolve) => require("node:http").get(url, (reply) => reply.resume().on("end", resolve)));
(async () => {
  let slowest = 0;
  parentPort.on("message", () => parentPort.postMessage(slowest));
  await probe();
  parentPort.postMessage("ready");
  for (;;) {
    const start = performance.now();
    await probe();
    slowest = Math.max(slowest, performance.now() - start);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
})();`;

/** The service has one core to itself, and the load comes from this process. */
const start = (): Promise<Served> =>
  startServed(["--data", DATA], {}, ["taskset", "-c", "0", process.execPath, LAUNCHER, "serve"]);

function body(entity: string, points: number): string {
  return JSON.stringify({
    entity,
    data: Array.from({ length: points }, () => ({ vector: Array.from({ length: 4 }, () => random.normal()) })),
  });
}

function post({ url }: Served, path: string, text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    request(url + path, { method: "POST", agent, headers: { "content-type": "application/json" } }, (reply) => {
      reply
        .resume()
        .on("end", () =>
          reply.statusCode === 200 ? resolve() : reject(new Error(`${path} answered ${reply.statusCode}.`)),
        );
    })
      .on("error", reject)
      .end(text);
  });
}

/** Gives requests a second, and each one's milliseconds. */
async function load(
  served: Served,
  path: string,
  bodies: string[],
  connections: number,
): Promise<{ rate: number; delays: Float64Array }> {
  const delays = new Float64Array(bodies.length);
  const queue = bodies.entries();
  const send = async (): Promise<void> => {
    for (const [index, text] of queue) delays[index] = 1000 * (await time(() => post(served, path, text))).seconds;
  };
  const { seconds } = await time(() => Promise.all(Array.from({ length: connections }, send)));
  return { rate: bodies.length / seconds, delays };
}

const bodiesOf = (count: number, points: number): string[] => Array.from({ length: count }, () => body("big", points));

async function oneLargeEntity(bench: Bench): Promise<void> {
  const size = "1,000,000 × 4, one core";
  let served = await start();
  try {
    const filling = await load(served, "/collect", bodiesOf(POINTS / 1000, 1000), 1);
    await load(served, "/predict", bodiesOf(5000, 10), CONNECTIONS);
    const { rate, delays } = await load(served, "/predict", bodiesOf(20_000, 10), CONNECTIONS);
    const small = await load(served, "/collect", bodiesOf(3000, 10), 32);
    const peak = peakMegabytes(served.process.pid);
    await served.stop("SIGKILL");
    const restart = await time(async () => {
      served = await start();
      await post(served, "/predict", body("big", 1));
    });
    const rows = [
      { job: "LOF entity: predictions, ten a request", unit: "a second", atLeast: 20_000, value: 10 * rate },
      { job: "LOF entity: p99 of those requests", unit: "ms", atMost: 10, value: quantile(delays, 0.99) },
      { job: "LOF entity: peak memory", unit: "MB", atMost: 500, value: peak },
      { job: "LOF entity: kill -9 to first prediction", unit: "s", atMost: 5, value: restart.seconds },
      // These two have no target of their own, so they are held against the rate that SOD claims for predictions.
      {
        job: "LOF entity: durable points, 1,000 a request",
        unit: "a second",
        atLeast: 1000,
        value: 1000 * filling.rate,
      },
      {
        job: "LOF entity: durable points at its limit, ten a request",
        unit: "a second",
        atLeast: 1000,
        value: 10 * small.rate,
      },
    ];
    for (const { value, ...row } of rows) await bench.require({ ...row, size, measure: () => value });
  } finally {
    await served.stop();
  }
}

async function memoryOfManyEntities(): Promise<number> {
  const served = await start();
  try {
    await load(
      served,
      "/collect",
      Array.from({ length: 10_000 }, (_, i) => body(`entity-${i}`, 100)),
      32,
    );
    return peakMegabytes(served.process.pid);
  } finally {
    await served.stop();
  }
}

/** The slowest answer to /health while one large request is taken. The probes come from a thread that does nothing else. */
async function slowestHealth(path: string, text: string): Promise<number> {
  const served = await startServed(["--data", DATA, "-d", "RobustZScore", "--entity", "lof=IncrementalLOF"]);
  const prober = new Worker(PROBER, { eval: true, execArgv: [], workerData: `${served.url}/health` });
  try {
    await once(prober, "message");
    await post(served, path, text);
    prober.postMessage("stop");
    return (await once(prober, "message"))[0];
  } finally {
    await prober.terminate();
    await served.stop();
  }
}

async function duringLargeRequests(bench: Bench, clear: () => void): Promise<void> {
  const vectors = (entity: string, length: number): string => {
    const vector = (): number[] => Array.from({ length: 64 }, () => Number(random.normal().toFixed(6)));
    return JSON.stringify({ entity, data: Array.from({ length }, () => ({ vector: vector() })) });
  };
  const points = (): string =>
    JSON.stringify({
      data: Array.from({ length: 100_000 }, (_, i) => ({
        labels: { host: `h${i}` },
        time: 1.7e9,
        value: random.normal(),
      })),
    });
  const requests = [
    { size: "100,000 points of 64 values, 62 MB, RobustZScore", path: "/collect", text: () => vectors("z", 100_000) },
    { size: "20,000 points of 64 values, LOF", path: "/collect", text: () => vectors("lof", 20_000) },
    { size: "100,000 new series", path: "/series", text: points },
  ];
  for (const { size, path, text } of requests) {
    await bench.require({
      job: `/health during a large ${path}`,
      size,
      unit: "ms",
      atMost: 100,
      measure: () => slowestHealth(path, text()),
    });
    clear();
  }
}

export default async function (bench: Bench): Promise<void> {
  const clear = (): void => rmSync(DATA, { recursive: true, force: true });
  clear();
  if (bench.wants("LOF entity")) await oneLargeEntity(bench);
  clear();
  await bench.require({
    job: "Many entities: peak memory",
    size: "10,000 of 100 × 4, all in memory",
    unit: "MB",
    atMost: 500,
    measure: memoryOfManyEntities,
  });
  clear();
  await duringLargeRequests(bench, clear);
  agent.destroy();
}
