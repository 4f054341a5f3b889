import { threadCount, Workspace } from "@tsad/kernels";
import { neuralKernels } from "./kernels.js";
import { encode, LANES, type Place, type Program, sizeOf, type Tensor, WORDS } from "./operations.js";
import type { Plan } from "./plan.js";
import type { Device, Session } from "./session.js";

/** Rows that `outer` packs at a time, as in its kernel. */
const OUTER_ROWS = 64;

/** Each shard runs whole programs on one thread, so threads meet only once per batch. */
export class CpuSession implements Session {
  readonly #space: Workspace<"runShard" | "gather">;
  readonly #shared: Float32Array;
  readonly #tables: Int32Array;
  readonly #shards: { gradient: Float32Array; local: Float32Array }[];
  readonly #loaded = new Map<Program, { code: number; scratch: number; scratchBytes: number; work: number }>();

  constructor(
    { sizes, tables }: Plan,
    shards = 1,
    private readonly nJobs = -1,
    module = neuralKernels(),
  ) {
    const space = new Workspace<"runShard" | "gather">(module);
    this.#space = space;
    this.#shared = space.reserve(Float32Array, sizes.shared);
    this.#tables = space.reserve(Int32Array, sizes.table);
    for (const { place, words } of tables) this.#tables.set(words, place.offset);
    this.#shards = Array.from({ length: shards }, () => ({
      gradient: space.reserve(Float32Array, sizes.gradient),
      local: space.reserve(Float32Array, sizes.local),
    }));
  }

  /** The tensor itself, not a copy. */
  view(tensor: Tensor, shard = 0): Float32Array {
    return (this.#regionOf(tensor, shard) as Float32Array).subarray(tensor.offset, tensor.offset + sizeOf(tensor));
  }

  write(tensor: Tensor, values: Float32Array): void {
    for (let shard = 0; shard < this.#copiesOf(tensor); shard++) this.view(tensor, shard).set(values);
  }

  read(tensor: Tensor): Float32Array {
    const total = this.view(tensor).slice();
    for (let shard = 1; shard < this.#copiesOf(tensor); shard++) {
      for (const [i, value] of this.view(tensor, shard).entries()) total[i] += value;
    }
    return total;
  }

  run(program: Program): void {
    const { code, scratch } = this.#load(program);
    this.#space.exports.runShard(0, 0, code, program.instructions.length, 1, 1, scratch, 0);
  }

  runBatch(program: Program, runs: number): void {
    const { code, scratch, scratchBytes, work } = this.#load(program);
    const shards = this.#shards.length;
    const options = { tasks: Math.min(shards, runs), work: work * runs, nJobs: this.nJobs };
    this.#space.parallel("runShard", options, code, program.instructions.length, runs, shards, scratch, scratchBytes);
  }

  sumGradients(): void {
    const [{ gradient: total }, ...others] = this.#shards;
    for (const { gradient } of others) this.#space.call("gather", total, gradient, total.length);
  }

  close(): void {
    this.#space.release();
  }

  #copiesOf({ region }: Place): number {
    return region === "shared" ? 1 : this.#shards.length;
  }

  #regionOf({ region }: Place, shard: number): Float32Array | Int32Array {
    return region === "shared" ? this.#shared : region === "table" ? this.#tables : this.#shards[shard][region];
  }

  #load(program: Program): { code: number; scratch: number; scratchBytes: number; work: number } {
    const known = this.#loaded.get(program);
    if (known) return known;
    const length = program.instructions.length * WORDS;
    const code = this.#space.reserve(Uint32Array, length * this.#shards.length);
    for (const shard of this.#shards.keys()) {
      const addressOf = (place: Place): number => this.#regionOf(place, shard).byteOffset + 4 * place.offset;
      code.set(encode(program, WORDS, addressOf), shard * length);
    }
    let scratchBytes = 0;
    let work = 0;
    for (const { operation, fields } of program.instructions) {
      const { rows, depth, width, stride, longest } = fields as Record<string, number>;
      if (operation === "linear") work += rows * depth * width;
      if (operation === "attendBack") scratchBytes = Math.max(scratchBytes, 64 * longest);
      if (operation === "outer") scratchBytes = Math.max(scratchBytes, 4 * OUTER_ROWS * (LANES + stride));
    }
    const scratch = this.#space.reserve(Uint8Array, scratchBytes * this.#shards.length).byteOffset;
    const loaded = { code: code.byteOffset, scratch, scratchBytes, work };
    this.#loaded.set(program, loaded);
    return loaded;
  }
}

/** `shards` of 0 means one per thread. */
export function cpuDevice(shards = 0, nJobs = -1): Omit<Device, "load"> & { load(plan: Plan): CpuSession } {
  const count = shards || threadCount(nJobs);
  return { kind: "cpu", name: "the CPU", shards: count, load: (plan) => new CpuSession(plan, count, nJobs) };
}
