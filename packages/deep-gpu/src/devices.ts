import { type Awaitable, InputError, isInputError, type Static, Type } from "@tsad/core";
import { jobsOption } from "@tsad/kernels";
import { cpuDevice } from "./engine/cpu.js";
import type { Device } from "./engine/session.js";

export const deviceOptions = {
  device: Type.Enum(["auto", "cpu", "gpu"], {
    default: "auto",
    description: "Where to train: auto takes a hardware GPU if WebGPU finds one, and else the CPU.",
  }),
  shards: Type.Integer({
    default: 0,
    minimum: 0,
    maximum: 256,
    description: "Parts into which the CPU splits a batch; 0 for one per thread. Results repeat for the same number.",
  }),
  adapters: Type.Optional(
    Type.Array(Type.String(), {
      minItems: 1,
      maxItems: 16,
      description: "GPUs, by name, among which to split each batch.",
    }),
  ),
  nJobs: Type.With(jobsOption(), { description: "Threads on the CPU: -1 for all cores, -2 for all but one." }),
};

export type DeviceOptions = Static<Type.TObject<typeof deviceOptions>>;

/** A GPU must be awaited, so a caller that cannot wait gets the CPU for `auto`. */
export function chooseDevice(
  { device, shards, adapters = [""], nJobs }: DeviceOptions,
  canWait: boolean,
): Awaitable<Device> {
  const cpu = cpuDevice(shards, nJobs);
  if (device === "gpu" && !canWait) throw new InputError("Training on a GPU must be awaited. Use fitAsync.");
  if (device === "cpu" || !canWait) return cpu;
  const gpu = import("./gpu/gpu.js").then(({ gpuDevice }) => gpuDevice(adapters));
  if (device === "gpu") return gpu;
  return gpu.then(
    (found) => (found.isSoftware ? cpu : found),
    (error) => (isInputError(error) ? cpu : Promise.reject(error)),
  );
}
