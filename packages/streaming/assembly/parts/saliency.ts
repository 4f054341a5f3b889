import { expLanes } from "../../../kernels/assembly/lib/exp";
import { logLanes } from "../../../kernels/assembly/lib/log";
import { addProduct, getF64, rowAt, setF64 } from "../../../kernels/assembly/lib/simd";

/** An amplitude below this share of the series' size is rounding. */
const ROUNDING: f64 = 1e-14;
const MIN_SALIENCY: f64 = 1e-8;

/** A real series is held as pairs of its even and odd parts, and its spectrum as pairs of cosine and sine terms. */
@unmanaged
class Window {
  length: i32;
  /** The rows before the forecast. */
  rows: i32;
  smoothing: i32;
  table: usize;
  series: usize;
  pairs: usize;
  spectrum: usize;
  logs: usize;
  gains: usize;
}

/**
 * Multiplies the even parts by the cosines and the odd parts by the sines. It is its own inverse, up to a factor.
 * The table comes in strips of six outputs, whose sums need not wait for each other.
 */
function transform(table: usize, half: i32, pairs: usize, out: usize): void {
  const bytes = (<usize>half) << 4;
  let cell = table;
  for (let to = out; to < out + bytes; to += 96) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    let e = a;
    let f = a;
    let from = pairs;
    do {
      const pair = v128.load(from);
      a = addProduct(a, pair, v128.load(cell));
      b = addProduct(b, pair, v128.load(cell, 16));
      c = addProduct(c, pair, v128.load(cell, 32));
      d = addProduct(d, pair, v128.load(cell, 48));
      e = addProduct(e, pair, v128.load(cell, 64));
      f = addProduct(f, pair, v128.load(cell, 80));
      cell += 96;
      from += 16;
    } while (from < pairs + bytes);
    v128.store(to, a);
    v128.store(to, b, 16);
    v128.store(to, c, 32);
    v128.store(to, d, 48);
    v128.store(to, e, 64);
    v128.store(to, f, 80);
  }
}

/** Splits the series, brought to size 1, into its even and odd parts. False if it is all zeros. */
function fold(window: Window): bool {
  const length = window.length;
  let largest = f64x2.splat(0);
  for (let t = 0; t < length; t += 2) largest = f64x2.pmax(largest, f64x2.abs(v128.load(rowAt(window.series, t, 1))));
  const size = max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
  for (let t = 0; 2 * t <= length; t++) {
    const value = getF64(window.series, t);
    const alone = t === 0 || 2 * t === length;
    const mirror = alone ? 0 : getF64(window.series, length - t);
    v128.store(
      rowAt(window.pairs, t, 2),
      f64x2.div(f64x2(value + mirror, alone ? 0 : value - mirror), f64x2.splat(size)),
    );
  }
  return size > 0;
}

// The next two loops have no branches, or V8 would build their constants anew in every round.

/** Two frequencies at a time. One that is only rounding is cleared, and gets the logarithm 0. */
function logPowers(spectrum: usize, half: i32, least: f64, out: usize): void {
  const floor = f64x2.splat(least);
  let from = spectrum;
  let to = out;
  do {
    const first = v128.load(from);
    const second = v128.load(from, 16);
    const cosines = v128.shuffle<f64>(first, second, 0, 2);
    const sines = v128.shuffle<f64>(first, second, 1, 3);
    const powers = addProduct(f64x2.mul(cosines, cosines), sines, sines);
    const counts = f64x2.gt(powers, floor);
    v128.store(from, v128.and(first, v128.shuffle<f64>(counts, counts, 0, 0)));
    v128.store(from, v128.and(second, v128.shuffle<f64>(counts, counts, 1, 1)), 16);
    v128.store(to, v128.and(logLanes(f64x2.pmax(powers, floor)), counts));
    from += 32;
    to += 16;
  } while (to < rowAt(out, half, 1));
}

function exponentiate(values: usize, count: i32): void {
  let at = values;
  do {
    v128.store(at, expLanes(v128.load(at)));
    at += 16;
  } while (at < rowAt(values, count, 1));
}

/** Divides each frequency by the geometric mean of the amplitudes up to it, and keeps the real part of the result. */
function flatten(window: Window): void {
  const length = window.length;
  const half = (length >> 1) + 1;
  const smoothing = min(window.smoothing, length);
  const logs = window.logs;
  const gains = window.gains;
  logPowers(window.spectrum, half, ROUNDING * ROUNDING * <f64>length * <f64>length, logs);
  for (let f = half; f < length; f++) setF64(logs, f, getF64(logs, length - f));
  let total: f64 = 0;
  for (let f = 0; f < smoothing; f++) {
    total += getF64(logs, f);
    setF64(gains, f, (-0.5 * total) / <f64>(f + 1));
  }
  for (let f = smoothing, weight = -0.5 / <f64>smoothing; f < length; f++) {
    total += getF64(logs, f) - getF64(logs, f - smoothing);
    setF64(gains, f, weight * total);
  }
  exponentiate(gains, length);
  for (let f = 0; f < half; f++) {
    const gain = getF64(gains, f) + (f === 0 || 2 * f === length ? 0 : getF64(gains, length - f));
    const at = rowAt(window.spectrum, f, 2);
    v128.store(at, f64x2.mul(v128.load(at), f64x2.splat(gain)));
  }
}

/** How far the saliency of the last row is from the recent mean, in tens of that mean, up to 1. */
export function saliency(window: Window): f64 {
  const length = window.length;
  if (!fold(window)) return 0;
  transform(window.table, (length >> 1) + 1, window.pairs, window.spectrum);
  flatten(window);
  transform(window.table, (length >> 1) + 1, window.spectrum, window.pairs);
  const span = min(window.rows, 10 * window.smoothing);
  let total: f64 = 0;
  let latest: f64 = 0;
  for (let t = window.rows - span; t < window.rows; t++) {
    const at = rowAt(window.pairs, min(t, length - t), 2);
    latest = abs(2 * t <= length ? load<f64>(at) + load<f64>(at, 8) : load<f64>(at) - load<f64>(at, 8));
    total += latest;
  }
  const usual = total / <f64>span;
  return min(1, abs(latest - usual) / max(usual, MIN_SALIENCY * <f64>length) / 10);
}
