// The size of jump that a column's own noise explains, so that a lone value can be judged whatever came before.
import { mean, quantile } from "@tsad/core";
import { relativeSizes, tailBound } from "../tail-bound.js";

export interface JumpState {
  /** The latest rests, in a ring; NaN where there is none. */
  rests: Float32Array;
  /** Whether steps from the last value vary less than the rests do, as in a random walk. */
  usesSteps: boolean;
  /** The standard deviation of bell-shaped noise with sizes like these, and whether theirs is such noise. */
  usual: number;
  isTame: boolean;
  bound: number;
  /** The row of the last jump, the rows since the one before, and for how many jumps that has stayed the same. */
  schedule: [row: number, interval: number, repeats: number];
}

const RISK = 1e-5;
/** The bound for bell-shaped noise, in mean sizes, and how many jumps beyond it such noise may have had lately. */
const LEAST = 6.5;
const FEW = 4;
const FEWEST = 40;
/** Jumps at even intervals are part of the season once there have been this many. */
const SCHEDULED = 6;

export function freshJumps(memory: number): JumpState {
  return {
    rests: new Float32Array(memory).fill(Number.NaN),
    usesSteps: false,
    usual: 0,
    isTame: false,
    bound: Infinity,
    schedule: [0, 0, 0],
  };
}

const energyOf = (sizes: Float64Array): number => sizes.reduce((sum, size) => sum + size * size, 0) / sizes.length;

/** `values` are the latest, oldest first. No jump below `floor` counts. */
export function reviseBound(state: JumpState, values: Float64Array, floor: number): void {
  const rests = Float64Array.from(
    state.rests.filter((rest) => !Number.isNaN(rest)),
    Math.abs,
  );
  const steps = values.subarray(1).map((value, i) => Math.abs(value - values[i]));
  state.usesSteps = rests.length < FEWEST || energyOf(steps) < energyOf(rests);
  const sizes = state.usesSteps ? steps : rests;
  const cap = 3 * quantile(sizes, 0.95);
  const usual = mean(sizes.map((size) => Math.min(cap, size))) + floor / 100;
  state.usual = 1.25 * usual;
  const bound = Math.max(LEAST, tailBound(relativeSizes(sizes, usual), RISK));
  const count = (least: number): number => sizes.filter((size) => size > least * usual).length;
  state.isTame =
    count(LEAST) <= FEW &&
    count(0.7 * LEAST) <= FEW + sizes.length / 500 &&
    sizes.length >= 8 * FEWEST &&
    usual > floor / 10;
  state.bound = Math.max(floor, bound * usual) * (1 + FEWEST / sizes.length);
}

export function isScheduled({ schedule: [last, interval, repeats] }: JumpState, row: number): boolean {
  return repeats >= SCHEDULED && Math.abs(row - last - interval) <= 2;
}

export function noteJump(state: JumpState, row: number): void {
  const [last, interval, repeats] = state.schedule;
  if (row - last > 2) state.schedule = [row, row - last, Math.abs(row - last - interval) <= 1 ? repeats + 1 : 0];
}
