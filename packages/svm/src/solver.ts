import { InputError, mean, sum } from "@tsad/core";
import type { KernelSpace } from "./kernel.js";
import { type Variables, WorkingSet } from "./working-set.js";

export interface SolverSettings {
  nu: number;
  tol: number;
  shrinking: boolean;
  cacheSize: number;
  maxIter: number;
}

export interface Solution {
  alphas: Float64Array;
  /** Each training row's weighted kernel sum. */
  gradients: Float64Array;
  offset: number;
  /** How far from zero the decision of a row on the boundary may be. */
  margin: number;
  nIter: number;
  converged: boolean;
}

const SHRINK_EVERY = 50;
/** A smaller working set starts with an empty cache, so it must be this much smaller to pay. */
const WORTH_SHRINKING = 0.75;

/** From this many rows on, a solution for every fourth row gives the start. */
const WARM_START_ROWS = 2000;
const THINNING = 4;

/** Fills the rows to their bounds in the given order, until the total is spent. */
function fillInOrder(order: Int32Array, bounds: Float64Array, total: number): Float64Array {
  const alphas = new Float64Array(bounds.length);
  let left = total;
  for (const row of order) {
    alphas[row] = Math.min(bounds[row], left);
    left -= alphas[row];
  }
  return alphas;
}

/** The rows, with those that are likely to end up outside first. Most of them then never have to move. */
function outsideFirst<Rows>(
  space: KernelSpace<Rows>,
  rows: Rows,
  bounds: Float64Array,
  settings: SolverSettings,
): Int32Array {
  const order = Int32Array.from(bounds.keys());
  const sample = order.filter((row) => bounds[row] > 0).filter((_, i) => i % THINNING === 0);
  if (sample.length * THINNING < WARM_START_ROWS || space.isPositional) return order;
  const { alphas } = solve(
    space,
    space.pick(rows, sample),
    Float64Array.from(sample, (row) => bounds[row]),
    settings,
  );
  const support = sample.filter((_, i) => alphas[i] > 0);
  const sums = space.against(space.pick(rows, support), support).sums(
    rows,
    alphas.filter((alpha) => alpha > 0),
  );
  return order.sort((a, b) => sums[a] - sums[b] || a - b);
}

function offsetOf({ alphas, bounds, gradients }: Variables, { lowest, highest }: WorkingSet<unknown>): number {
  const free = gradients.filter((_, i) => alphas[i] > 0 && alphas[i] < bounds[i]);
  if (free.length > 0) return mean(free);
  return lowest < Infinity ? (lowest + highest) / 2 : highest;
}

/**
 * Minimises ½ αᵀKα with 0 ≤ α ≤ bounds and Σα = nu Σ bounds. Shrinking works on ever fewer rows, then brings the
 * others' gradients up to date and checks all of them.
 * @see Schölkopf et al. (2001), "Estimating the Support of a High-Dimensional Distribution"
 */
export function solve<Rows>(
  space: KernelSpace<Rows>,
  rows: Rows,
  bounds: Float64Array,
  settings: SolverSettings,
): Solution {
  const total = settings.nu * sum(bounds);
  const everyRow = Int32Array.from(bounds.keys());
  const all = {
    alphas: fillInOrder(outsideFirst(space, rows, bounds, settings), bounds, total),
    bounds,
    gradients: new Float64Array(bounds.length),
    diagonal: space.diagonal(rows),
  };
  const maxIter = settings.maxIter < 0 ? Math.max(1e7, 100 * bounds.length) : settings.maxIter;
  const counted = new Float64Array(bounds.length);
  const refreshGradients = (): void => {
    const changed = everyRow.filter((i) => all.alphas[i] !== counted[i]);
    const changes = Float64Array.from(changed, (i) => all.alphas[i] - counted[i]);
    const added = space.against(space.pick(rows, changed), changed).sums(rows, changes);
    for (const [i, change] of added.entries()) all.gradients[i] += change;
    counted.set(all.alphas);
    if (!all.gradients.every(Number.isFinite) || !all.diagonal.every(Number.isFinite)) {
      throw new InputError("The kernel gives values that are not finite. Scale the columns, or lower gamma or degree.");
    }
  };
  const open = (members: Int32Array, variables: Variables): WorkingSet<Rows> => {
    const own = members === everyRow ? rows : space.pick(rows, members);
    return new WorkingSet(members, variables, own, space.against(own, members), settings.cacheSize * 2 ** 20);
  };
  let nIter = 0;
  for (;;) {
    refreshGradients();
    // With less than one row's worth of weight, all gradients are small; with huge ones, rounding limits the gap.
    const margin = all.gradients.reduce(
      (most, gradient) => Math.max(most, 1e-12 * Math.abs(gradient)),
      settings.tol * Math.min(1, total),
    );
    let set = open(everyRow, all);
    const converged = set.highest - set.lowest < margin;
    if (converged || nIter === maxIter) return { ...all, offset: offsetOf(all, set), margin, nIter, converged };
    const current = { ...all, gradients: all.gradients.slice() };
    const writeBack = (): void => {
      for (const [i, row] of set.members.entries()) {
        current.alphas[row] = set.variables.alphas[i];
        current.gradients[row] = set.variables.gradients[i];
      }
    };
    for (let steps = 0; set.highest - set.lowest >= margin && nIter < maxIter; steps++, nIter++) {
      const unsettled = settings.shrinking && steps % SHRINK_EVERY === 0 ? set.unsettled() : set.members;
      if (unsettled.length < WORTH_SHRINKING * set.members.length) {
        writeBack();
        set = open(unsettled, current);
      }
      set.step();
    }
    writeBack();
  }
}
