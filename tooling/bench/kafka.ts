import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createRegistry, encodeState, fromSpec, SeededRandom, type StreamingDetector, saveState } from "@tsad/core";
import { BUILT_IN } from "../../apps/runner/src/plugins.js";
import { called, type Message } from "../../packages/kafka/src/client.js";
import { disconnect, IDLE_MS, POLL_MESSAGES } from "../../packages/kafka/src/cluster.js";
import { produceAll } from "../../packages/kafka/src/outgoing.js";
import { type Bench, peakMegabytes, Timed, time } from "../src/bench/bench.js";
import { type Keyed, openTopics, Running, type Topics, workerMetric } from "../src/kafka-bed.js";
import { Broker } from "../src/kafka-broker.js";
import { ensureKafkaClient } from "../src/kafka-client.js";
import { freePort, waitUntil } from "../src/machine.js";
import { CACHE } from "../src/paths.js";

const RECORDS = 1_000_000;
const KEYS = 1000;
const PARTITIONS = 4;
const random = new SeededRandom(1);
let runs = 0;

const records = (count: number): Keyed[] =>
  Array.from({ length: count }, (_, i) => [
    `host-${i % KEYS}`,
    `{"timestamp":${1.7e12 + i},"value":${random.normal().toFixed(4)}}`,
  ]);

async function startWorker(
  brokers: string,
  group: string,
): Promise<Running & { metric(name: string): Promise<number> }> {
  const metricsPort = await freePort();
  const config = {
    source: { type: "Kafka", config: { brokers, topic: "in", group, metricsPort } },
    detector: "ZScore",
    sinks: [{ type: "Kafka", config: { topic: `${group}-out` } }],
  };
  const path = join(CACHE, "bench-data", `kafka-${metricsPort}.json`);
  mkdirSync(join(path, ".."), { recursive: true });
  writeFileSync(path, JSON.stringify(config));
  return Object.assign(new Running(["run", path]), { metric: (name: string) => workerMetric(metricsPort, name) });
}

/** From when the partitions are assigned until all is committed. */
async function throughWorker(brokers: string): Promise<Timed<number>> {
  const worker = await startWorker(brokers, `job-${runs++}`);
  await waitUntil("the worker", async () => (await worker.metric("restores_total")) > 0);
  const isDone = async (): Promise<boolean> =>
    (await worker.metric("records_out_total")) === RECORDS && (await worker.metric("lag_records")) === 0;
  const { seconds } = await time(() => waitUntil("the last commit", isDone, 200));
  const peak = peakMegabytes(worker.process.pid);
  const count = await worker.metric("records_out_total");
  await worker.stop("SIGTERM");
  return new Timed(count, seconds, peak);
}

/** Copies bytes with the same client settings, and no parsing, state or transaction. Timed from its first records. */
async function throughBareLoop({ cluster, create }: Topics): Promise<Timed<number>> {
  const topic = `bare-${runs++}`;
  await create(topic, PARTITIONS);
  const [consumer, producer] = [await cluster.consumer({ "group.id": topic }), await cluster.producer()];
  consumer.subscribe(["in"]);
  let [count, start] = [0, 0];
  while (count < RECORDS) {
    if (count === 0) start = performance.now();
    const messages = await called<Message[]>((done) => consumer.consume(POLL_MESSAGES, done));
    await produceAll(
      producer,
      messages.map(({ key = null, value }) => ({ topic, key, value })),
    );
    count += messages.length;
    if (messages.length === 0) await sleep(IDLE_MS);
  }
  await disconnect(producer);
  const seconds = (performance.now() - start) / 1000;
  await disconnect(consumer);
  return new Timed(count, seconds);
}

/** From a kill until the other worker has committed records for all keys. */
async function recoverySeconds(brokers: string, topics: Topics): Promise<number> {
  const workers = [await startWorker(brokers, "recovery"), await startWorker(brokers, "recovery")];
  await topics.waitFor("recovery-out", RECORDS);
  await sleep(3000);
  const [killed, survivor] = workers;
  const before = await survivor.metric("records_out_total");
  await killed.stop("SIGKILL");
  const { seconds } = await time(async () => {
    await topics.send("in", records(KEYS));
    await waitUntil(
      "the takeover",
      async () =>
        (await survivor.metric("records_out_total")) >= before + KEYS && (await survivor.metric("lag_records")) === 0,
    );
  });
  await survivor.stop("SIGTERM");
  return seconds;
}

/** In kB, once the window is full: in memory, and as a record of the state topic. */
function costOfKey(type: string): [memory: number, stored: number] {
  const registry = createRegistry(...Object.values(BUILT_IN));
  const used = (): number => {
    globalThis.gc?.();
    globalThis.gc?.();
    const { heapUsed, external } = process.memoryUsage();
    return heapUsed + external;
  };
  const series = Float64Array.from({ length: 6000 }, () => random.normal());
  const before = used();
  const detectors = Array.from({ length: 50 }, () => fromSpec<StreamingDetector>(type, registry));
  for (const detector of detectors) detector.process(series);
  return [
    (used() - before) / detectors.length / 1000,
    JSON.stringify(encodeState(saveState(detectors[0]))).length / 1000,
  ];
}

export default async function (bench: Bench): Promise<void> {
  for (const type of bench.wants("Cost of a key") ? ["ZScore", "AutoStream"] : []) {
    for (const [index, cost] of costOfKey(type).entries()) {
      await bench.require({
        job: `Cost of a key ${["in memory", "in the state topic"][index]}`,
        size: type,
        unit: "kB",
        atMost: 256,
        measure: () => cost,
      });
    }
  }
  const [rate, recovery] = ["One worker, ZScore, exactly once", "Recovery after kill -9"];
  if (!bench.wants(rate) && !bench.wants(recovery)) return;
  ensureKafkaClient();
  const broker = await Broker.start();
  const topics = await openTopics(broker.address);
  try {
    await topics.create("in", PARTITIONS);
    for (let sent = 0; sent < RECORDS; sent += 200_000) await topics.send("in", records(200_000));
    await bench.compare({
      job: rate,
      size: "1,000,000 records, 1,000 keys",
      peer: "a bare loop on kafka-javascript 1.11",
      target: 0.7,
      items: { ours: RECORDS, theirs: RECORDS },
      ours: () => throughWorker(broker.address),
      theirs: () => throughBareLoop(topics),
      agree(ours, theirs) {
        if (ours !== theirs) throw new Error(`We wrote ${ours} records, the bare loop ${theirs}.`);
      },
    });
    // There is no target for this, so it is held against twice the session timeout that it must wait out.
    await bench.require({
      job: recovery,
      size: "1,000 keys, session timeout 10 s",
      unit: "s",
      atMost: 20,
      measure: () => recoverySeconds(broker.address, topics),
    });
  } finally {
    await topics.close();
    await broker.stop();
  }
}
