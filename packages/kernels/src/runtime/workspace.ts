import { InputError } from "@tsad/core";
import { forgetModule, hasHelpers, runJob, threadCount } from "./pool.js";

type NumberArray = Float64Array | Float32Array | Int32Array | Uint32Array | Int16Array | Int8Array | Uint8Array;

interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

/** An argument of a kernel: a number, or an array of the workspace, which is passed as its address. */
export type KernelArgument = number | NumberArray;

export interface ParallelOptions {
  tasks: number;
  /** Roughly how many arithmetic operations all tasks take together. Small jobs stay on the calling thread. */
  work: number;
  nJobs?: number;
}

const PAGE = 65_536;
const MAX_PAGES = 65_536;
/** A cache line, so that threads do not share one by accident. */
const ALIGNMENT = 64;
const IDLE_BYTES = 2 ** 28;
const RESIDENT_BYTES = 2 ** 25;
/** Starting a thread takes about as long as the first figure, and waking one as a tenth of the second. */
const WORK_TO_START_THREADS = 1e8;
const WORK_TO_WAKE_THREADS = 2e6;

let workspaces = 0;
let workSoFar = 0;

function addressOf(argument: KernelArgument): number {
  return typeof argument === "number" ? argument : argument.byteOffset;
}

/** A module's instance and its shared memory. Arrays stay valid as the memory grows, until their scope ends. */
export class Workspace<Name extends string = string> {
  /** The module's functions, for hot loops. They take addresses: `array.byteOffset`. */
  readonly exports: Record<Name, (...args: number[]) => number>;
  readonly #id = workspaces++;
  readonly #memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  #buffer = this.#memory.buffer;
  #top = PAGE;
  #residents = new WeakMap<NumberArray, NumberArray>();
  #residentTop = PAGE;
  #residentsInUse = 0;
  #depth = 0;

  constructor(private readonly module: WebAssembly.Module) {
    this.exports = new WebAssembly.Instance(module, { env: { memory: this.#memory } }).exports as typeof this.exports;
  }

  /** Room for `length` values, holding whatever was there before. 64 bytes past its end may be read. */
  reserve<T extends NumberArray>(type: ArrayType<T>, length: number): T {
    const start = this.#top;
    const end = start + Math.ceil((length * type.BYTES_PER_ELEMENT) / ALIGNMENT) * ALIGNMENT;
    if (end + ALIGNMENT > this.#buffer.byteLength) this.#grow(end + ALIGNMENT);
    this.#top = end;
    return new type(this.#buffer, start, length);
  }

  zeros<T extends NumberArray>(type: ArrayType<T>, length: number): T {
    return this.reserve(type, length).fill(0) as T;
  }

  /** A copy inside the workspace. */
  copy<T extends NumberArray>(array: T): T {
    const inside = this.reserve(array.constructor as ArrayType<T>, array.length);
    inside.set(array);
    return inside;
  }

  /** As `copy`, for an array that never changes, such as a fitted model's. Later scopes mostly reuse the copy. */
  resident<T extends NumberArray>(array: T): T {
    this.#residentsInUse += array.byteLength;
    const known = this.#residents.get(array);
    if (known) return known as T;
    const inside = this.copy(array);
    this.#residents.set(array, inside);
    this.#residentTop = this.#top;
    return inside;
  }

  /** An `@unmanaged` class of the module whose fields, in this order, are all `i32` or `usize`. */
  record(...fields: KernelArgument[]): Uint32Array {
    const inside = this.reserve(Uint32Array, fields.length);
    for (let i = 0; i < fields.length; i++) inside[i] = addressOf(fields[i]);
    return inside;
  }

  call(name: Name, ...args: KernelArgument[]): number {
    return this.exports[name](...args.map(addressOf));
  }

  /**
   * Calls `name(task, thread, ...args)` for each task, in any order, and returns when all are done.
   * `thread` is below `threadCount(nJobs)` and picks scratch space. Results must depend on `task` alone.
   */
  parallel(name: Name, { tasks, work, nJobs }: ParallelOptions, ...given: KernelArgument[]): void {
    const args = given.map(addressOf);
    const kernel = this.exports[name];
    const threads = work < WORK_TO_WAKE_THREADS ? 1 : Math.min(tasks, threadCount(nJobs));
    if (threads > 1) workSoFar += work;
    if (threads > 1 && (hasHelpers() || workSoFar >= WORK_TO_START_THREADS)) {
      runJob({ moduleId: this.#id, module: this.module, memory: this.#memory, name, tasks, args }, threads, kernel);
    } else {
      for (let task = 0; task < tasks; task++) kernel(task, 0, ...args);
    }
  }

  /** Runs `body` and then frees what it reserved. Scopes nest. */
  scope<Result>(body: (workspace: this) => Result): Result {
    if (this.#depth++ === 0) this.#evictStaleResidents();
    const mark = this.#top;
    try {
      return body(this);
    } finally {
      this.#top = Math.max(mark, this.#residentTop);
      this.#depth--;
    }
  }

  /** Lets the helper threads drop their hold on the memory, for an owner that is done with a workspace of its own. */
  release(): void {
    forgetModule(this.#id);
  }

  /** Whether the memory, which cannot shrink, is large and unused. If so, the helpers have let go of it. */
  retire(): boolean {
    if (this.#depth > 0 || this.#buffer.byteLength < Math.max(IDLE_BYTES, 8 * this.#residentsInUse)) return false;
    forgetModule(this.#id);
    return true;
  }

  #evictStaleResidents(): void {
    if (this.#residentTop > Math.max(RESIDENT_BYTES, 4 * this.#residentsInUse)) {
      this.#residents = new WeakMap();
      this.#residentTop = PAGE;
      this.#top = PAGE;
    }
    this.#residentsInUse = 0;
  }

  #grow(bytes: number): void {
    const pages = this.#buffer.byteLength / PAGE;
    const needed = Math.ceil(bytes / PAGE);
    if (!(needed <= MAX_PAGES)) {
      const size = (bytes / 2 ** 30).toFixed(1);
      throw new InputError(
        `This job needs ${size} GB of working memory; the limit is 4. Use fewer rows or a smaller model.`,
      );
    }
    this.#memory.grow(Math.min(MAX_PAGES, Math.max(needed, Math.ceil(pages * 1.5))) - pages);
    this.#buffer = this.#memory.buffer;
  }
}

/** Runs `body` in a module's workspace. What it reserves is freed afterwards, so results are copied out with `slice`. */
export type Kernels<Name extends string> = <Result>(body: (workspace: Workspace<Name>) => Result) => Result;

export function compileKernels(base64: string): WebAssembly.Module {
  if (typeof Buffer !== "undefined") return new WebAssembly.Module(Buffer.from(base64, "base64"));
  return new WebAssembly.Module(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)));
}

/** Takes a module as the build generates it. Nothing is compiled or allocated until the first use. */
export function loadKernels<Name extends string>(base64: string): Kernels<Name> {
  let module: WebAssembly.Module | undefined;
  let current: Workspace<Name> | undefined;
  return (body) => {
    module ??= compileKernels(base64);
    current ??= new Workspace(module);
    const workspace = current;
    try {
      return workspace.scope(body);
    } finally {
      if (workspace.retire()) current = undefined;
    }
  };
}
