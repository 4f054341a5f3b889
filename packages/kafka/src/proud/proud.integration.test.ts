import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { SeededRandom } from "@tsad/core";
import { LAUNCHER } from "tsad-tooling/paths";
import { hasSharedData, readSharedTable, sharedPath } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { launch, runThroughTrouble, useBed } from "../bed.support.js";

const bed = useBed();
const QUERY = ["proud", "--k", "50", "--R", "1.9", "--W", "10000", "--S", "500"];

/** TAO where it is at hand, and else points of the same shape. */
function inputLines() {
  if (hasSharedData) return readFileSync(sharedPath("proud/TAO/input_20k.txt"), "utf8").trim().split(/\r?\n/);
  const random = new SeededRandom(1);
  return Array.from({ length: 20_000 }, (_, id) => `${id}&${[0, 1, 2].map(() => 2 * random.normal())}`);
}

function toRecord(line) {
  const [id, values] = line.split("&");
  return [null, JSON.stringify({ id, timestamp: id, value: values.split(",").map(Number) })];
}

test(`through the same trouble and with an idle partition, ${hasSharedData ? "TAO's" : "generated"} counts and ids are those of one process`, async () => {
  const lines = inputLines();
  // A later point closes the last window, since a topic has no end.
  const waiting = [...lines, "30000&0,0,0"].map(toRecord);
  await bed.topics.create("points", 4);
  await bed.topics.send("points", [[null, "not a point"]], 0);
  const start = (metricsPort) => {
    const settings = {
      metricsPort,
      commitIntervalMs: 200,
      sessionTimeoutMs: 4000,
      transactionTimeoutMs: 8000,
      idleMs: 20_000,
    };
    return launch([...QUERY, "--ids", "--kafka", JSON.stringify(settings)], {
      KAFKA_BROKERS: bed.broker.address,
      KAFKA_TOPIC: "points",
    });
  };
  let sends = 0;
  const workers = await runThroughTrouble(bed.broker, start, () =>
    bed.topics.send("points", waiting.splice(0, 40), sends++ % 3).then(() => waiting.length > 0),
  );
  await bed.topics.waitFor("tsad-proud-points.results", 59);
  expect(await Promise.all(workers.map((worker) => worker.stop("SIGTERM")))).toEqual([0, 0, 0]);

  const results = (await bed.topics.read("tsad-proud-points.results")).map(([, value]) => JSON.parse(value));
  const alone = execFileSync(process.execPath, [LAUNCHER, ...QUERY, "--input", "-", "--json"], {
    input: lines.join("\n"),
    encoding: "utf8",
  });
  expect(results).toEqual(alone.split("\n", 59).map((line) => JSON.parse(line)));
  if (hasSharedData)
    expect(results.map(({ count }) => String(count))).toEqual(
      readSharedTable("proud/TAO/expected_counts.csv").outliers,
    );
  expect(await bed.topics.read("tsad-proud-points.dead-letters")).toHaveLength(1);
  expect(workers.map(({ stdout }) => stdout).join("")).toContain(`20000;(10000,500,1.9,50);${results[39].count}`);
});
