import type { Bench } from "../src/bench/bench.js";
import { hasSharedData } from "../src/shared-data.js";
import { accuracy } from "./streaming/accuracy.js";
import { flatMemory } from "./streaming/memory.js";
import { startPeers } from "./streaming/setup.js";
import { shortRun } from "./streaming/short-run.js";
import { speed } from "./streaming/speed.js";

export default async function (bench: Bench): Promise<void> {
  const peers = startPeers(bench);
  await speed(bench, peers);
  await shortRun(bench, peers);
  await flatMemory(bench);
  if (hasSharedData) await accuracy(bench, peers);
  else console.log("The accuracy rows need the public data sets. Set TSAD_DATA.");
}
