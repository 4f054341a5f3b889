import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const waves = (rows, line) =>
  Array.from({ length: rows }, (_, i) => line(Math.sin(1 + i / 3), Math.cos(1 + i / 3))).join("\n");
const HYPERPARAMETERS =
  "context-length=8 prediction-length=4 sequence-stride=4 num-layers=1 hidden-size=4 dropout=0.1 lr=0.01 batch-size=16 epochs=2";
const detect = (cwd, validation, ...flags) => {
  const settings = [...HYPERPARAMETERS.split(" "), `validation=${validation}`].flatMap((setting) => ["--set", setting]);
  return tsad(["detect", "train.csv", "-d", "LSTMAD", ...settings, ...flags], { cwd });
};

test("the two channels, as CSV with no header, give the four metrics and no forecast for the first context", () => {
  const cwd = scratch({ "train.csv": waves(120, (a, b) => [a, b]), "valid.csv": waves(40, (a, b) => [a, b]) });
  const { stdout, stderr } = detect(cwd, "valid.csv", "--fit", "train.csv", "--layout", "sagemaker", "--out", "-");
  expect(stderr).toMatch(/train_mse.*train_mae.*valid_mse.*valid_mae/);
  expect(stdout.split("\n").findIndex((line) => line !== ",,")).toBe(8);
});

test("the validation file is read as any input is, and its snapshot opens under the same flags", () => {
  const cwd = scratch({
    "train.csv": `a,b\n${waves(120, (a, b) => [a, b])}`,
    "plain.csv": `a,b\n${waves(40, (a, b) => [a, b])}`,
    "other.csv.gz": gzipSync(`b;a\n${waves(40, (a, b) => `${b};${a}`)}`),
  });
  const [plain, other] = ["plain.csv", "other.csv.gz"].map(
    (file) => /valid_mse.*/.exec(detect(cwd, file, "--save", "model.json").stderr)[0],
  );
  expect(other).toBe(plain);
  expect(detect(cwd, "other.csv.gz", "--load", "model.json").status).toBe(0);
});
