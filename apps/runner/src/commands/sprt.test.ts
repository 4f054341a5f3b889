import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SeededRandom } from "@tsad/core";
import { expect, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const SMALL = {
  FEAT_DIM: 4,
  TIME_STEPS: 8,
  ORDER_SPRT: 1,
  WIDTH_LSTM: 8,
  DATA_SEPARATION: 1,
  NUM_VAL: 60,
  NUM_TEST: 60,
  VALIDATION_STEP: 20,
};

function sprt(flags, settings = {}, files = {}) {
  const cwd = scratch({ "settings.json": JSON.stringify({ ...SMALL, ...settings }), ...files });
  return { cwd, ...tsad(["sprt", "--config", "settings.json", "-i", "40", ...flags], { cwd }) };
}

/** Sequences of eight frames in which the class "hot" has a higher temperature. */
function table(count, classOf = (index) => (index % 3 ? "fine" : "hot")) {
  const random = new SeededRandom(1);
  const line = (index, t) => [
    index,
    t,
    300 + 5 * random.normal() + (classOf(index) === "hot" ? 15 : 0),
    random.normal(),
    classOf(index),
  ];
  return [
    "sequence,t,temperature,noise,label",
    ...Array.from({ length: 8 * count }, (_, i) => line(i >> 3, i & 7)),
  ].join("\n");
}

test("the phase stat repeats the training, and fills the run's folder", () => {
  const { cwd, stdout } = sprt([
    "-e",
    "stat",
    "-t",
    "2",
    "-m",
    "Transformer",
    "-o",
    "ALL",
    "-n",
    "demo",
    "-g",
    "-1",
    "--flip_memory_loading",
    "--json",
  ]);
  const { folder, statistics } = JSON.parse(stdout);
  expect(folder).toBe(join("logs", "demo_offset1_optimALL_stat"));
  expect(new Set(statistics.MABS.values).size).toBe(2);
  const inside = (name) => readdirSync(join(cwd, folder, name));
  expect(inside("checkpoints")).toEqual(["best.safetensors", "run1_trial0.safetensors", "run1_trial1.safetensors"]);
  expect(inside("TensorBoard_events")).toEqual(["run1_trial0", "run1_trial1"]);
  const [events] = inside("TensorBoard_events/run1_trial1");
  const written = readFileSync(join(cwd, folder, "TensorBoard_events/run1_trial1", events), "latin1");
  // Two validations, each with the curve and three pairs of classes.
  expect(written.match(/\x89PNG/g)).toHaveLength(8);
  expect(inside("figures")).toContain("speed_accuracy.svg");
  expect(readFileSync(join(cwd, folder, "stdout_logs/run1.log"), "utf8")).toMatch(/run1_trial1, step 40: loss/);
});

test("the phase tuning searches the original's kind of space", () => {
  const space = {
    SPACE_ORDER_SPRT: { PARAM_SPACE: "int", LOW: 0, HIGH: 3, STEP: 1, LOG: false },
    PRUNER_NAME: "hyperband",
  };
  const { best, trials } = JSON.parse(sprt(["-e", "tuning", "-t", "4", "--json"], space).stdout);
  expect(trials.map(({ params }) => Object.keys(params))).toEqual(Array(4).fill(["orderSprt"]));
  expect(best.values[0]).toBe(Math.max(...trials.flatMap(({ values }) => values ?? [])));
});

test("a classifier of one's own sequences serves as a detector", () => {
  const stream = [
    "noise,temperature",
    ...Array.from({ length: 60 }, (_, i) => `0,${i >= 30 && i < 40 ? 315 : 300}`),
  ].join("\n");
  const { cwd, stdout } = sprt(
    ["--data", "own.csv", "-i", "150", "--json"],
    { LEARNING_RATE: 0.02 },
    { "own.csv": table(90), "stream.csv": stream },
  );
  const { checkpoint, test: figures } = JSON.parse(stdout);
  expect(figures.MacRec).toBeGreaterThan(0.95);
  const flags = ["-d", "SPRTTandem", "--set", `checkpoint=${checkpoint}`, "--set", "normalClass=fine", "--out", "-"];
  const labels = tsad(["detect", "stream.csv", ...flags], { cwd })
    .stdout.trimEnd()
    .split("\n")
    .slice(1)
    .map((line) => line.at(-1));
  expect(labels.join("")).toMatch(/^0{30,34}1{6,20}0+$/);
});

test.each([
  [["--set", "orderSprt=8"], {}, /order 8 must be below the sequences' length, 8/],
  [["--data", "own.csv"], { "own.csv": table(9, () => "fine") }, /one class only/],
  [["--data", "own.csv"], { "own.csv": `${table(9)}\n8,8,300,0,fine` }, /"8" has 9 frames, but the first has 8/],
  [["-e", "tuning", "--set", 'SPACE_ORDER_SPRT={"type":"int","low":0,"high":9}'], {}, /order 9 must be below/],
])("%j is refused before any training", (flags, files, message) => {
  const { cwd, status, stderr } = sprt(flags, {}, files);
  expect([status, existsSync(join(cwd, "logs"))]).toEqual([2, false]);
  expect(stderr).toMatch(message);
});

test("detect writes LSTMAD's results in SageMaker's layout", () => {
  const cwd = scratch({
    "wave.csv": Array.from({ length: 100 }, (_, i) => [Math.sin(i + 1), Math.cos(i + 1)]).join("\n"),
  });
  const flags = [
    "-d",
    "LSTMAD",
    "--set",
    "context-length=5",
    "--set",
    "epochs=1",
    "--layout",
    "sagemaker",
    "--out",
    "-",
  ];
  const lines = tsad(["detect", "wave.csv", "--fit", "wave.csv", ...flags], { cwd }).stdout.split("\n");
  expect([lines.length, ...lines.slice(0, 5)]).toEqual([101, ",,", ",,", ",,", ",,", ",,"]);
  expect(lines[5]).toMatch(/^(-?[\d.e-]+,){2}-?[\d.e-]+$/);
});
