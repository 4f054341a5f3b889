import { InputError } from "@tsad/core";
import { encode, OPERATIONS, type Operation, type Place, type Program, type Region } from "../engine/operations.js";
import type { Plan } from "../engine/plan.js";
import { GROUP_SIZE, invocationsOf, sourceOf } from "./shaders.js";

// The values that the WebGPU standard gives these flags. Node has no globals for them.
const MAP_READ = 1;
const COPY_SRC = 4;
const COPY_DST = 8;
const UNIFORM = 64;
const STORAGE = 128;
const COMPUTE = 4;

/** Uniforms must lie this many bytes apart. */
const SLOT = 256;
const MAX_GROUPS = 65_535;

interface Loaded {
  code: GPUBuffer;
  steps: { pipeline: GPUComputePipeline; groups: number }[];
}

/** A plan on one device. All its tensors lie in one buffer, so an operation needs only their offsets. */
export class GpuShard {
  readonly #memory: GPUBuffer;
  readonly #tables: GPUBuffer;
  readonly #starts: Record<Region, number>;
  readonly #layout: GPUBindGroupLayout;
  readonly #pipelines = new Map<Operation, GPUComputePipeline>();
  readonly #loaded = new Map<Program, Loaded>();
  /** The numbers of the runs, one per slot. */
  #runs: GPUBuffer | undefined;
  #failure: string | undefined;

  constructor(
    private readonly device: GPUDevice,
    { sizes, tables }: Plan,
  ) {
    const bytes = 4 * (sizes.shared + sizes.gradient + sizes.local);
    const limit = Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize);
    if (bytes > limit) {
      const [needed, allowed] = [bytes, limit].map((size) => Math.ceil(size / 2 ** 20));
      throw new InputError(
        `The model needs ${needed} MB, and the GPU allows ${allowed}. Lower batchSize, or use the CPU.`,
      );
    }
    device.pushErrorScope("out-of-memory");
    device.pushErrorScope("validation");
    this.#starts = { shared: 0, gradient: sizes.shared, local: sizes.shared + sizes.gradient, table: 0 };
    this.#memory = device.createBuffer({ size: bytes, usage: STORAGE | COPY_SRC | COPY_DST });
    this.#tables = device.createBuffer({ size: 4 * sizes.table + 4, usage: STORAGE | COPY_DST });
    for (const { place, words } of tables) device.queue.writeBuffer(this.#tables, 4 * place.offset, words);
    const uniform = { type: "uniform", hasDynamicOffset: true } as const;
    const buffers: GPUBufferBindingLayout[] = [{ type: "storage" }, { type: "read-only-storage" }, uniform, uniform];
    this.#layout = device.createBindGroupLayout({
      entries: buffers.map((buffer, binding) => ({ binding, visibility: COMPUTE, buffer })),
    });
  }

  write(place: Place, values: Float32Array): void {
    this.device.queue.writeBuffer(this.#memory, 4 * this.#addressOf(place), values);
  }

  async read(place: Place, count: number): Promise<Float32Array> {
    const { device } = this;
    const staging = device.createBuffer({ size: 4 * count, usage: MAP_READ | COPY_DST });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(this.#memory, 4 * this.#addressOf(place), staging, 0, 4 * count);
    device.queue.submit([encoder.finish()]);
    try {
      await this.#checkErrors();
      await staging.mapAsync(MAP_READ);
      return new Float32Array(staging.getMappedRange()).slice();
    } finally {
      staging.destroy();
    }
  }

  /** Runs the program with the numbers from `first` up to `runs`, in steps of `step`. */
  run(program: Program, first: number, runs: number, step: number): void {
    const { device } = this;
    const { code, steps } = this.#load(program);
    const buffers = [this.#memory, this.#tables, code, this.#runNumbers(runs)];
    const entries = buffers.map((buffer, binding) => ({
      binding,
      resource: binding < 2 ? { buffer } : { buffer, size: SLOT },
    }));
    const group = device.createBindGroup({ layout: this.#layout, entries });
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginComputePass();
    for (let run = first; run < runs; run += step) {
      for (const [index, { pipeline, groups }] of steps.entries()) {
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, group, [index * SLOT, run * SLOT]);
        pass.dispatchWorkgroups(Math.min(groups, MAX_GROUPS), Math.ceil(groups / MAX_GROUPS));
      }
    }
    pass.end();
    device.queue.submit([encoder.finish()]);
  }

  close(): void {
    this.device.destroy();
  }

  /** WebGPU drops work that fails, so without this a failure would read as zeros. */
  async #checkErrors(): Promise<void> {
    const { device } = this;
    const errors = [device.popErrorScope(), device.popErrorScope()];
    device.pushErrorScope("out-of-memory");
    device.pushErrorScope("validation");
    for (const error of await Promise.all(errors)) this.#failure ??= error?.message;
    if (this.#failure) throw new Error(`The GPU failed, so set device to cpu: ${this.#failure}`);
  }

  #addressOf({ region, offset }: Place): number {
    return this.#starts[region] + offset;
  }

  #uniforms(words: Uint32Array): GPUBuffer {
    const buffer = this.device.createBuffer({ size: Math.max(SLOT, words.byteLength), usage: UNIFORM | COPY_DST });
    this.device.queue.writeBuffer(buffer, 0, words);
    return buffer;
  }

  #runNumbers(runs: number): GPUBuffer {
    if (!this.#runs || this.#runs.size < runs * SLOT) {
      this.#runs = this.#uniforms(new Uint32Array((runs * SLOT) / 4).map((_, word) => Math.floor((4 * word) / SLOT)));
    }
    return this.#runs;
  }

  #pipelineOf(operation: Operation): GPUComputePipeline {
    const { device } = this;
    const pipeline =
      this.#pipelines.get(operation) ??
      device.createComputePipeline({
        layout: device.createPipelineLayout({ bindGroupLayouts: [this.#layout] }),
        compute: { module: device.createShaderModule({ code: sourceOf(operation) }), entryPoint: "main" },
      });
    this.#pipelines.set(operation, pipeline);
    return pipeline;
  }

  #load(program: Program): Loaded {
    const known = this.#loaded.get(program);
    if (known) return known;
    const words = encode(program, SLOT / 4, (place) => this.#addressOf(place));
    const steps = program.instructions.map(({ operation, fields }, index) => {
      const invocations = invocationsOf(operation, fields);
      words[(index * SLOT) / 4 + OPERATIONS[operation].length] = invocations;
      return { pipeline: this.#pipelineOf(operation), groups: Math.ceil(invocations / GROUP_SIZE) };
    });
    const loaded = { code: this.#uniforms(words), steps };
    this.#loaded.set(program, loaded);
    return loaded;
  }
}
