import { addProduct, getF64, getI32, rowAt, setI32 } from "../../../kernels/assembly/lib/simd";

/** Logarithms are summed as a product, which is emptied into the sum before it strays this far from 1. */
const HUGE: f64 = 1e120;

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

/** Two cuts at a time. With an odd count the last lane has the scale 0, and is never counted. */
function project(job: Histograms): void {
  const point = job.point;
  const features = job.features;
  const weights = job.weights;
  const projections = job.projections;
  const bytes = (<usize>job.cuts) << 3;
  for (let term: usize = 0; term < <usize>job.terms; term++) {
    const kept = i64x2.splat(term > 0 ? -1 : 0);
    for (let at: usize = 0, from = term * bytes; at < bytes; at += 16, from += 16) {
      const first = v128.load64_splat(rowAt(point, load<i32>(features + (from >> 1)), 1));
      const values = v128.load64_lane(rowAt(point, load<i32>(features + (from >> 1), 4), 1), first, 1);
      v128.store(
        projections + at,
        addProduct(v128.and(v128.load(projections + at), kept), values, v128.load(weights + from)),
      );
    }
  }
}

/** Eight factors in each lane can neither overflow nor underflow. */
const CUTS_PER_PRODUCT = 16;

export function visitHistograms(job: Histograms, added: f64): f64 {
  project(job);
  const projections = job.projections;
  const scales = job.scales;
  const offsets = job.offsets;
  const cuts = job.cuts;
  const last = f64x2.splat(<f64>(job.bins + 1));
  const one = f64x2.splat(1);
  const stride = (<usize>(job.bins + 2)) << 3;
  let counts = job.counts;
  let logs: f64 = 0;
  let product: f64 = 1;
  for (let first = 0; first < cuts; first += CUTS_PER_PRODUCT) {
    let densities = one;
    let distances = one;
    for (let cut = first, end = min(cuts, first + CUTS_PER_PRODUCT); cut < end; cut += 2, counts += 2 * stride) {
      const at = (<usize>cut) << 3;
      const positions = addProduct(v128.load(offsets + at), v128.load(projections + at), v128.load(scales + at));
      const held = f64x2.pmin(f64x2.pmax(positions, f64x2.splat(0)), last);
      // Past the outer bins the density keeps falling, so that a far point outranks a near one.
      distances = f64x2.mul(distances, f64x2.add(one, f64x2.abs(f64x2.sub(positions, held))));
      // The whole part of a positive number stands in the low bits of this sum.
      const bins = f64x2.add(f64x2.floor(held), f64x2.splat(4503599627370496.0));
      const left = rowAt(counts, i32x4.extract_lane(bins, 0), 1);
      const right = rowAt(counts + stride, i32x4.extract_lane(bins, 2), 1);
      let found = v128.load64_zero(left);
      store<f64>(left, load<f64>(left) + added);
      if (cut + 1 < cuts) {
        found = v128.load64_lane(right, found, 1);
        store<f64>(right, load<f64>(right) + added);
      }
      densities = f64x2.mul(densities, f64x2.add(found, one));
    }
    const factors = f64x2.div(densities, distances);
    for (let lane = 0; lane < 2; lane++) {
      product *= lane ? f64x2.extract_lane(factors, 1) : f64x2.extract_lane(factors, 0);
      if (product < HUGE && product > 1 / HUGE) continue;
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
