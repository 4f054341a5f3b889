// A short script's view: the detector is built and run on few rows, perhaps before any of its code is compiled.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { type Bench, type PythonPeer, Timed } from "../../src/bench/bench.js";
import { plainRows, STEP_TARGET, stepThrough } from "../../src/bench/stepping.js";
import { ROOT } from "../../src/paths.js";
import { assertRanksAlike, detectorOf, syntheticRows, VERSIONS } from "./setup.js";

const CONFIG = { nTrees: 10, height: 8 };
const WINDOW = 250;

const SCRIPT = `
import { readFileSync } from "node:fs";
import { HalfSpaceTrees } from "@tsad/streaming";
const rows = JSON.parse(readFileSync(0, "utf8"));
const start = performance.now();
const detector = HalfSpaceTrees(${JSON.stringify(CONFIG)});
const scores = rows.map((row) => detector.step(row).score);
const seconds = (performance.now() - start) / 1000;
console.log(JSON.stringify({ scores, seconds }));`;

function inNewProcess(rows: number[][]): Timed<Float64Array> {
  const { scores, seconds } = JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "--eval", SCRIPT], {
      cwd: join(ROOT, "packages/streaming"),
      input: JSON.stringify(rows),
      encoding: "utf8",
    }),
  );
  return new Timed(Float64Array.from(scores), seconds);
}

export async function shortRun(bench: Bench, peers: PythonPeer): Promise<void> {
  const data = syntheticRows(10_000, 10);
  const rows = plainRows(data);
  const runs = {
    "compiled code": () => stepThrough(detectorOf("HalfSpaceTrees", CONFIG), rows),
    "a new process": () => inNewProcess(rows),
  };
  for (const [state, ours] of Object.entries(runs)) {
    await bench.compare<Float64Array, Float64Array>({
      job: `HalfSpaceTrees of 10, built and run by step(row), ${state}`,
      size: "10,000 × 10",
      peer: `river ${VERSIONS.river}`,
      target: STEP_TARGET,
      rounds: 7,
      ours,
      theirs: () => peers.call("scores", "HalfSpaceTrees of 10", "river", data, 0),
      agree: (mine, other) => assertRanksAlike(mine.subarray(WINDOW), other.subarray(WINDOW), WINDOW),
    });
  }
}
