import { InputError, messageOf } from "@tsad/core";
import { type Place, type Program, sizeOf, type Tensor } from "../engine/operations.js";
import type { Plan } from "../engine/plan.js";
import type { Device, Session } from "../engine/session.js";
import { GpuShard } from "./gpu-shard.js";

/** Every shard has its own copy of the weights. With one shard, nothing leaves the device during training. */
class GpuSession implements Session {
  constructor(
    private readonly shards: readonly GpuShard[],
    private readonly gradients: number,
  ) {}

  write(tensor: Tensor, values: Float32Array): void {
    for (const shard of this.shards) shard.write(tensor, values);
  }

  read(tensor: Tensor): Promise<Float32Array> {
    return tensor.region === "local" ? this.#sum(tensor, sizeOf(tensor)) : this.shards[0].read(tensor, sizeOf(tensor));
  }

  run(program: Program): void {
    for (const shard of this.shards) shard.run(program, 0, 1, 1);
  }

  runBatch(program: Program, runs: number): void {
    // Outputs are read from the first shard, so only training is shared out.
    const shards = program.learns ? this.shards : this.shards.slice(0, 1);
    for (const [index, shard] of shards.entries()) shard.run(program, index, runs, shards.length);
  }

  async sumGradients(): Promise<void> {
    if (this.shards.length === 1) return;
    const place = { region: "gradient", offset: 0 } as const;
    const total = await this.#sum(place, this.gradients);
    for (const shard of this.shards) shard.write(place, total);
  }

  close(): void {
    for (const shard of this.shards) shard.close();
  }

  async #sum(place: Place, count: number): Promise<Float32Array> {
    const parts = await Promise.all(this.shards.map((shard) => shard.read(place, count)));
    return parts.reduce((total, part) => total.map((value, i) => value + part[i]));
  }
}

/** Dawn shuts down when its entry point is collected, even while devices are in use, so each is kept. */
const entries = new Map<string, GPU>();

async function entryPoint(adapter: string): Promise<GPU> {
  if (globalThis.navigator?.gpu) return navigator.gpu;
  const known = entries.get(adapter);
  if (known) return known;
  // A computed name, so that bundlers leave this optional package alone.
  const name = globalThis.process?.env.TSAD_WEBGPU ?? "webgpu";
  const { create } = await import(/* @vite-ignore */ name).catch((error: unknown) => {
    const cause = messageOf(error).split("\n")[0];
    throw new InputError(
      `The GPU needs the package webgpu. Run "npm install webgpu", or set device to cpu. (${cause})`,
    );
  });
  const entry: GPU = create(adapter ? [`adapter=${adapter}`] : []);
  entries.set(adapter, entry);
  return entry;
}

async function findAdapter(name: string): Promise<GPUAdapter> {
  const entry = await entryPoint(name);
  const adapter = await (async () => entry.requestAdapter({ powerPreference: "high-performance" }))().catch(() => null);
  if (adapter) return adapter;
  throw new InputError(
    `WebGPU finds no adapter${name && ` named "${name}"`}. Install a GPU driver, or set device to cpu.`,
  );
}

/** One shard on each named adapter; an empty name is the system's choice. */
export async function gpuDevice(names: readonly string[]): Promise<Device & { isSoftware: boolean }> {
  const infos = (await Promise.all(names.map(findAdapter))).map(({ info }) => info);
  const open = async (name: string): Promise<GPUDevice> => {
    // An adapter gives one device only.
    const adapter = await findAdapter(name);
    const { maxStorageBufferBindingSize, maxBufferSize } = adapter.limits;
    return adapter.requestDevice({ requiredLimits: { maxStorageBufferBindingSize, maxBufferSize } });
  };
  async function load(plan: Plan): Promise<Session> {
    const devices = await Promise.all(names.map(open));
    try {
      return new GpuSession(
        devices.map((device) => new GpuShard(device, plan)),
        plan.sizes.gradient,
      );
    } catch (error) {
      for (const device of devices) device.destroy();
      throw error;
    }
  }
  const name = infos.map((info) => info.device || info.description || "a GPU").join(" and ");
  return { kind: "gpu", name, shards: names.length, isSoftware: infos.some((info) => info.isFallbackAdapter), load };
}
