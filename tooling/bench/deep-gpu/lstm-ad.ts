import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { median, rowOf } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { LSTMAD } from "@tsad/deep-gpu";
import { assertClose, type Bench, type PythonPeer } from "../../src/bench/bench.js";
import { LAUNCHER, ROOT } from "../../src/paths.js";
import { sharedPath } from "../../src/shared-data.js";
import { NOTEBOOK, PEER } from "./steps.js";

const STREAM_ROWS = 20_000;
const CONTEXT = 100;
const SPIKES = 6;

export async function streaming(bench: Bench, torch: PythonPeer): Promise<void> {
  const job = "LSTMAD streaming inference";
  if (!bench.wants(job)) return;
  const { model } = LSTMAD({ contextLength: CONTEXT, hiddenSize: 64, epochs: 1, sequenceStride: 10 }).fit(
    waves(STREAM_ROWS / 4, 2),
  );
  const { weights, gaussian, scaling } = model.save();
  const data = waves(STREAM_ROWS, 2);
  const scaled = {
    ...data,
    values: data.values.map((value, i) => (value - scaling.centres[i % 2]) / scaling.spreads[i % 2]),
  };
  await bench.compare<Float64Array, Float64Array>({
    job,
    size: "20,000 rows one by one, 2 layers of 64",
    peer: PEER,
    target: 10,
    ours() {
      const stream = model.follow();
      return new Float64Array(data.rows).map((_, i) => {
        const row = rowOf(data, i);
        const verdict = stream.score(row, i);
        stream.learn(row, i);
        return typeof verdict === "number" ? verdict : verdict.score;
      });
    },
    theirs: () => torch.call("stream", weights, scaled, gaussian.mean, gaussian.whitening),
    agree: (ours, theirs) => assertClose(ours.subarray(CONTEXT), theirs.subarray(CONTEXT), 1e-3),
  });
}

const cellsOf = (path: string): string[][] =>
  readFileSync(path, "utf8")
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split(","));

function columnIn(path: string, name: string): number[] {
  const [names, ...rows] = cellsOf(path);
  return rows.map((cells) => Number(cells[names.indexOf(name)]));
}

/** The rows with the highest scores, as text. */
function topRows(scores: number[]): string {
  return String(
    [...scores.keys()]
      .sort((a, b) => scores[b] - scores[a])
      .slice(0, SPIKES)
      .sort(),
  );
}

export async function wholeJob(bench: Bench, python: string): Promise<void> {
  const job = "LSTMAD whole job";
  if (!bench.wants(job)) return;
  const folder = mkdtempSync(join(tmpdir(), "tsad-"));
  const [train, test, original] = ["train", "test", "batch_predictions"].map((name) =>
    sharedPath("lstm-ad", `${name}.csv`),
  );
  const [ourFile, theirFile] = [join(folder, "ours.csv"), join(folder, "theirs.csv")];
  const spec = JSON.stringify({ type: "LSTMAD", config: NOTEBOOK });
  const size = "the notebook's data and settings";
  await bench.compare({
    job: `${job} from process start`,
    ...{ size, peer: PEER, target: 1.5 },
    ours: () =>
      execFileSync(process.execPath, [LAUNCHER, "detect", test, "--fit", train, "-d", spec, "--out", ourFile], {
        stdio: "pipe",
      }),
    theirs: () => execFileSync(python, [join(ROOT, "tooling/peers/deep-gpu/bench.py"), train, test, theirFile]),
    agree() {
      const rankings = [
        columnIn(ourFile, "anomaly_score"),
        columnIn(theirFile, "anomaly_score"),
        cellsOf(original).map(([value]) => -value),
      ];
      if (new Set(rankings.map(topRows)).size > 1)
        throw new Error("We, PyTorch and the original rank different rows first.");
    },
  });
  const errors = ["x0", "x1"].flatMap((name) => {
    const predicted = columnIn(ourFile, `predicted_${name}`);
    return columnIn(ourFile, name)
      .map((value, row) => Math.abs(value - predicted[row]))
      .slice(CONTEXT);
  });
  await bench.require({
    job: `${job}, median absolute error`,
    size,
    unit: "units",
    atMost: 0.783,
    measure: () => median(errors),
  });
  rmSync(folder, { recursive: true });
}
