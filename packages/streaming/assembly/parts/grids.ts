import { addProduct, getF64, getI32, rowAt, setI32 } from "../../../kernels/assembly/lib/simd";

/** Logarithms are summed as a product, which is emptied into the sum before it strays this far from 1. */
const HUGE: f64 = 1e120;

@unmanaged
class Histograms {
  cuts: i32;
  terms: i32;
  bins: i32;
  /** For each pair of cuts and each term: the addresses of two features of the point, and two weights. */
  features: usize;
  weights: usize;
  projections: usize;
  scales: usize;
  offsets: usize;
  counts: usize;
}

/** Two cuts at a time. */
function project(job: Histograms): void {
  const termBytes = (<usize>job.terms) << 3;
  let features = job.features;
  let weights = job.weights;
  for (let to = job.projections, end = rowAt(to, job.cuts, 1); to < end; to += 16) {
    const last = features + termBytes;
    let sums = f64x2.splat(0);
    do {
      const values = v128.load64_lane(load<u32>(features, 4), v128.load64_zero(load<u32>(features)), 1);
      sums = addProduct(sums, values, v128.load(weights));
      features += 8;
      weights += 16;
    } while (features < last);
    v128.store(to, sums);
  }
}

/** Eight factors in each lane can neither overflow nor underflow. */
const CUTS_PER_PRODUCT = 16;
const TWO_TO_THE_52: f64 = 4503599627370496;

export function visitHistograms(job: Histograms, added: f64): f64 {
  project(job);
  const projections = job.projections;
  const scales = job.scales;
  const offsets = job.offsets;
  const cuts = job.cuts;
  const last = f64x2.splat(<f64>(job.bins + 1));
  // Made from variables, because constants would be built anew in every turn of the loop.
  const one = f64x2.splat(copysign(1.0, <f64>cuts));
  const shift = f64x2.splat(copysign(TWO_TO_THE_52, <f64>cuts));
  const increment = f64x2.splat(added);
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
      const bins = f64x2.add(f64x2.floor(held), shift);
      const left = rowAt(counts, i32x4.extract_lane(bins, 0), 1);
      const right = rowAt(counts + stride, i32x4.extract_lane(bins, 2), 1);
      const found = v128.load64_lane(right, v128.load64_zero(left), 1);
      const raised = f64x2.add(found, increment);
      v128.store64_lane(left, raised, 0);
      v128.store64_lane(right, raised, 1);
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
  // An odd last cut has a partner, whose position is always 0 and whose count must stay 0.
  if (cuts & 1) store<f64>(counts - stride, 0);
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
