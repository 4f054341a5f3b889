import type { Awaitable } from "@tsad/core";
import type { Program, Tensor } from "./operations.js";
import type { Plan } from "./plan.js";

/** A plan loaded on a device. Work may be queued; `read` waits for it. */
export interface Session {
  /** Fills the start of a tensor, in every shard that has its own. */
  write(tensor: Tensor, values: Float32Array): void;
  /** A copy. A local tensor is summed over the shards. */
  read(tensor: Tensor): Awaitable<Float32Array>;
  /** Runs a program once on every copy of the weights. */
  run(program: Program): void;
  /** Runs a program `runs` times, shared among the shards. */
  runBatch(program: Program, runs: number): void;
  /** Gathers the shards' gradients for a program that `run` runs, which must clear them. */
  sumGradients(): Awaitable<void>;
  close(): void;
}

export interface Device {
  readonly kind: "cpu" | "gpu";
  readonly name: string;
  readonly shards: number;
  load(plan: Plan): Awaitable<Session>;
}

/** Work that waits only where the device makes it. */
export type Job<Result> = Generator<Promise<unknown>, Result, unknown>;

export function* wait<Result>(value: Awaitable<Result>): Job<Result> {
  return value instanceof Promise ? ((yield value) as Result) : value;
}

/** Gives the result at once if the job never waited, and a promise of it otherwise. */
export function complete<Result>(job: Job<Result>): Awaitable<Result> {
  const resume = (step: IteratorResult<Promise<unknown>, Result>): Awaitable<Result> =>
    step.done
      ? step.value
      : step.value.then(
          (value) => resume(job.next(value)),
          (error) => resume(job.throw(error)),
        );
  return resume(job.next());
}
