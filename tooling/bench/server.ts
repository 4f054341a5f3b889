import { rmSync } from "node:fs";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { quantile, SeededRandom } from "@tsad/core";
import { type Bench, peakMegabytes, time } from "../src/bench/bench.js";
import { CACHE, LAUNCHER } from "../src/paths.js";
import { type Served, startServed } from "../src/served.js";

const DATA = join(CACHE, "bench-data/service");
const POINTS = 1_000_000;
const CONNECTIONS = 4;
const agent = new Agent({ keepAlive: true });
const random = new SeededRandom(1);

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
  agent.destroy();
}
