import { getF64, getI32, rowAt, setF64, setI32 } from "../../../kernels/assembly/lib/simd";

/** Logarithms are summed as a product, which is emptied into the sum before it leaves these bounds. */
const HUGE: f64 = 1e250;
const TINY: f64 = 1e-250;

/** Complete trees in heap order, one after another. */
@unmanaged
class HalfSpaces {
  trees: i32;
  height: i32;
  point: usize;
  features: usize;
  cuts: usize;
  counts: usize;
  scores: usize;
  nodes: usize;
}

export function visitTrees(forest: HalfSpaces, added: i32): f64 {
  const trees = forest.trees;
  const height = forest.height;
  const point = forest.point;
  const features = forest.features;
  const cuts = forest.cuts;
  const nodes = forest.nodes;
  for (let tree = 0; tree < trees; tree++) setI32(nodes, tree, 1);
  // Level by level, so that the processor works on several trees at once.
  for (let level = 0; level < height; level++) {
    for (let tree = 0; tree < trees; tree++) {
      const node = getI32(nodes, tree);
      const at = (tree << height) + node;
      setI32(nodes, tree, 2 * node + <i32>(getF64(point, getI32(features, at)) > getF64(cuts, at)));
    }
  }
  let total: f64 = 0;
  for (let tree = 0; tree < trees; tree++) {
    const leaf = ((tree - 1) << height) + getI32(nodes, tree);
    total += getF64(forest.scores, leaf);
    setI32(forest.counts, leaf, getI32(forest.counts, leaf) + added);
  }
  return total / <f64>trees;
}

@unmanaged
class Histograms {
  cuts: i32;
  terms: i32;
  bins: i32;
  point: usize;
  /** Term by term, each for all cuts. */
  features: usize;
  weights: usize;
  projections: usize;
  scales: usize;
  offsets: usize;
  counts: usize;
}

function project(job: Histograms): void {
  const cuts = job.cuts;
  const point = job.point;
  // With an odd count the last lane is never used.
  for (let cut = 0; cut < cuts; cut += 2) {
    let sum = f64x2.splat(0);
    for (let at = cut, end = job.terms * cuts; at < end; at += cuts) {
      const first = v128.load64_zero(rowAt(point, getI32(job.features, at), 1));
      const values = v128.load64_lane(rowAt(point, getI32(job.features, min(at + 1, end - 1)), 1), first, 1);
      sum = f64x2.add(sum, f64x2.mul(values, v128.load(rowAt(job.weights, at, 1))));
    }
    v128.store(rowAt(job.projections, cut, 1), sum);
  }
}

export function visitHistograms(job: Histograms, added: f64): f64 {
  project(job);
  const projections = job.projections;
  const scales = job.scales;
  const offsets = job.offsets;
  const last = <f64>(job.bins + 1);
  const stride = (<usize>(job.bins + 2)) << 3;
  let counts = job.counts;
  let logs: f64 = 0;
  let product: f64 = 1;
  for (let at: usize = 0, end = (<usize>job.cuts) << 3; at < end; at += 8, counts += stride) {
    let position = load<f64>(projections + at) * load<f64>(scales + at) + load<f64>(offsets + at);
    if (position < 0 || position > last) {
      // Past the outer bins the density keeps falling, so that a far point outranks a near one.
      product /= 1 + (position < 0 ? -position : position - last);
      position = position < 0 ? 0 : last;
    }
    // The whole part of a positive number stands in the low bits of this sum.
    const bin = <i32>reinterpret<i64>(floor(position) + 4503599627370496.0);
    const count = getF64(counts, bin);
    setF64(counts, bin, count + added);
    product *= count + 1;
    if (product > HUGE || product < TINY) {
      logs += Math.log(product);
      product = 1;
    }
  }
  return logs + Math.log(product);
}

@unmanaged
class Chains {
  chains: i32;
  depth: i32;
  bits: i32;
  point: usize;
  components: usize;
  scales: usize;
  shifts: usize;
  slots: usize;
  /** A hashed table per chain and level. The low half of a counter is the reference window, the high half the current. */
  counters: usize;
}

/** Hashes the cells first, so that the loop which misses the cache does little else. */
function findSlots(job: Chains): void {
  const point = job.point;
  const components = job.components;
  const scales = job.scales;
  const shifts = job.shifts;
  const bits = job.bits;
  for (let chain = 0, at = 0; chain < job.chains; chain++) {
    let cell = <u32>chain;
    for (const end = at + job.depth; at < end; at++) {
      const position = getF64(point, getI32(components, at)) * getF64(scales, at) + getF64(shifts, at);
      const bin = <u32>reinterpret<i64>(floor(position) + 6755399441055744.0);
      cell = ((cell ^ (cell >> 15) ^ bin) + 0x632be5ab) * 0x9e3779b1;
      setI32(job.slots, at, (at << bits) | <i32>(cell >> (32 - bits)));
    }
  }
}

export function visitChains(job: Chains, added: i32): f64 {
  findSlots(job);
  const counters = job.counters;
  const slots = job.slots;
  let logs: f64 = 0;
  let product: f64 = 1;
  for (let chain = 0, at = 0; chain < job.chains; chain++) {
    let least = i64.MAX_VALUE;
    for (let level: i64 = 1; level <= <i64>job.depth; level++, at++) {
      const slot = getI32(slots, at);
      const counter = getI32(counters, slot);
      setI32(counters, slot, counter + (added << 16));
      least = min(least, (<i64>((counter & 0xffff) + 1)) << level);
    }
    product *= <f64>least;
    if (product > HUGE) {
      logs += Math.log(product);
      product = 1;
    }
  }
  return (-(logs + Math.log(product)) * Math.LOG2E) / <f64>job.chains;
}

/** Makes the current window the reference. */
export function shiftCounters(job: Chains): void {
  const end = job.counters + ((<usize>(job.chains * job.depth)) << (job.bits + 2));
  for (let at = job.counters; at < end; at += 16) v128.store(at, i32x4.shr_u(v128.load(at), 16));
}
