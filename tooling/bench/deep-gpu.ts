import { chooseDevice } from "../../packages/deep-gpu/src/devices.js";
import { cpuDevice } from "../../packages/deep-gpu/src/engine/cpu.js";
import type { Bench } from "../src/bench/bench.js";
import { pythonWith } from "../src/machine.js";
import { hasSharedData } from "../src/shared-data.js";
import { ensureWebGpu } from "../src/webgpu.js";
import { streaming, wholeJob } from "./deep-gpu/lstm-ad.js";
import { sprtAccuracy } from "./deep-gpu/sprt.js";
import { trainingSteps } from "./deep-gpu/steps.js";

const NEEDS = ["torch==2.15.0", "numpy", "safetensors", "tensorboard"];

export default async function (bench: Bench): Promise<void> {
  const torch = bench.python("deep-gpu/bench.py", "torch", NEEDS);
  await trainingSteps(bench, torch, cpuDevice());
  await streaming(bench, torch);
  if (hasSharedData) await wholeJob(bench, pythonWith("torch", NEEDS));
  else console.log("The whole job needs the public data sets. Set TSAD_DATA.");
  process.env.TSAD_WEBGPU ??= ensureWebGpu();
  const device = await chooseDevice({ device: "auto", shards: 0, nJobs: -1 }, true);
  if (device.kind === "gpu") await trainingSteps(bench, torch, device);
  else console.log("There is no hardware GPU, so its speed is not measured.");
  await sprtAccuracy(bench);
}
