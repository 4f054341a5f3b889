import { setTimeout as sleep } from "node:timers/promises";
import { openTopics, Running, workerMetric } from "tsad-tooling/kafka-bed";
import { Broker } from "tsad-tooling/kafka-broker";
import { ensureKafkaClient } from "tsad-tooling/kafka-client";
import { freePort, waitUntil } from "tsad-tooling/machine";
import { afterAll, beforeAll, onTestFailed, onTestFinished } from "vitest";

/** A broker for one test file. */
export function useBed(options) {
  const bed = {};
  beforeAll(async () => {
    ensureKafkaClient();
    bed.broker = await Broker.start(options);
    bed.topics = await openTopics(bed.broker.address);
  });
  afterAll(async () => {
    await bed.topics?.close();
    await bed.broker?.stop();
  });
  return bed;
}

export function launch(args, env) {
  const running = new Running(args, env);
  onTestFailed(() => console.error(running.stderr));
  onTestFinished(() => running.stop());
  return running;
}

/**
 * Three workers, of which one is killed, one is paused past its session, and one is added; then the broker is killed.
 * `start` takes a port for metrics, and `send` sends the next share of the input. Gives the workers that are left.
 */
export async function runThroughTrouble(broker, start, send) {
  const join = async () => {
    const port = await freePort();
    return Object.assign(await start(port), { metric: (name) => workerMetric(port, name) });
  };
  const hasCommitted = (worker) =>
    waitUntil("a worker's first commit", async () => (await worker.metric("commits_total")) > 0, 180);
  let troubled = true;
  const feeding = (async () => {
    while (troubled && (await send())) await sleep(100);
  })();
  const [killed, paused, steady] = await Promise.all([join(), join(), join()]);
  await Promise.all([killed, paused, steady].map(hasCommitted));
  await killed.stop("SIGKILL");
  const restores = await steady.metric("restores_total");
  paused.process.kill("SIGSTOP");
  await sleep(8000);
  await waitUntil("a takeover", async () => (await steady.metric("restores_total")) > restores, 120);
  paused.process.kill("SIGCONT");
  const added = await join();
  await hasCommitted(added);
  await broker.halt("SIGKILL");
  await broker.resume();
  await sleep(3000);
  troubled = false;
  await feeding;
  while (await send());
  return [paused, steady, added];
}
