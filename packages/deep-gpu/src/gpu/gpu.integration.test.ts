import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { waves } from "@tsad/core/testing";
import { pythonWith } from "tsad-tooling/machine";
import { ROOT } from "tsad-tooling/paths";
import { expectClose } from "tsad-tooling/testing";
import { ensureSoftwareVulkan, ensureWebGpu } from "tsad-tooling/webgpu";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { gaussianSequences, LSTMAD, trainSprt } from "../index.js";
import { CPU_RUN } from "../lstm-ad/windows.js";
import { testParity } from "../parity.support.js";
import { gpuDevice } from "./gpu.js";

beforeAll(() => {
  process.env.TSAD_WEBGPU = ensureWebGpu();
  process.env.VK_ICD_FILENAMES = ensureSoftwareVulkan();
});

describe("on one adapter", () => testParity(() => gpuDevice([""])));
describe("split across two devices", () => testParity(() => gpuDevice(["", ""])));

// A batch no larger than a run on the CPU makes the same runs on both back ends, which then drop the same values.
const small = { contextLength: 8, hiddenSize: 8, epochs: 2, batchSize: CPU_RUN, sequenceStride: 8, dropout: 0.2 };

test("LSTMAD trains and scores on the GPU as on the CPU, dropout included", async () => {
  const [onGpu, onCpu] = await Promise.all(
    ["gpu", "cpu"].map((device) => LSTMAD({ ...small, device }).fitAsync(waves(200, 2))),
  );
  expect(onGpu.notices.join()).toMatch(/llvmpipe/);
  const next = waves(100, 2, 200);
  expectClose((await onGpu.predictNewAsync(next)).scores, onCpu.scoreNew(next), 1e-3);
});

test("a Transformer with dropout trains on the GPU as on the CPU", async () => {
  const train = gaussianSequences(6, { featDim: 4, timeSteps: 14 });
  // With one sequence per step both back ends make the same runs, and so drop the same values.
  const config = {
    modelBackbone: "Transformer",
    orderSprt: 3,
    widthLstm: 8,
    ffDim: 8,
    numIter: 5,
    dropout: 0.1,
    batchSize: 1,
  };
  const [onGpu, onCpu] = await Promise.all(["gpu", "cpu"].map((device) => trainSprt({ ...config, device }, { train })));
  expectClose([onGpu.multipletLoss, onGpu.llrLoss], [onCpu.multipletLoss, onCpu.llrLoss], 1e-4);
});

test("auto passes over a software adapter, and an unknown adapter is a clear error", async () => {
  expect((await LSTMAD(small).fitAsync(waves(200, 2))).notices.join()).toMatch(/on the CPU/);
  await expect(LSTMAD({ ...small, device: "gpu", adapters: ["nonesuch"] }).fitAsync(waves(200, 2))).rejects.toThrow(
    /no adapter named/,
  );
});

test("PyTorch loads the weights and gives the same forecast", () => {
  const folder = mkdtempSync(join(tmpdir(), "tsad-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [weightsFile, rowsFile] = [join(folder, "weights.safetensors"), join(folder, "rows.json")];
  const data = waves(200, 2);
  const detector = LSTMAD({ ...small, hiddenSize: 11, weightsFile }).fit(data);
  writeFileSync(rowsFile, JSON.stringify([...data.values.subarray(0, 16)]));
  const python = pythonWith("torch", ["torch==2.15.0", "numpy", "safetensors", "tensorboard"]);
  const output = execFileSync(python, [join(ROOT, "tooling/peers/deep-gpu/load_weights.py"), weightsFile, rowsFile]);
  const { predicted_x0, predicted_x1 } = detector.training.extras;
  expectClose([predicted_x0[8], predicted_x1[8]], JSON.parse(String(output)), 1e-5);
});
