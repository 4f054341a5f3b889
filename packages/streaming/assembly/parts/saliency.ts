import { expLanes } from "../../../kernels/assembly/lib/exp";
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

/** Multiplies the even parts by the cosines and the odd parts by the sines. It is its own inverse, up to a factor. */
function transform(table: usize, half: i32, pairs: usize, out: usize): void {
  const stride = (<usize>half) << 4;
  // Two outputs at a time. With an odd count the last is never used.
  for (let i: usize = 0; i < stride; i += 32) {
    const first = table + i * <usize>half;
    const second = i + 16 < stride ? first + stride : first;
    let a = f64x2.splat(0);
    let b = a;
    for (let j: usize = 0; j < stride; j += 16) {
      const pair = v128.load(pairs + j);
      a = addProduct(a, pair, v128.load(first + j));
      b = addProduct(b, pair, v128.load(second + j));
    }
    v128.store(out + i, a);
    v128.store(out + i, b, 16);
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

/** Divides each frequency by the geometric mean of the amplitudes up to it, and keeps the real part of the result. */
function flatten(window: Window): void {
  const length = window.length;
  const smoothing = window.smoothing;
  const logs = window.logs;
  const gains = window.gains;
  const least = ROUNDING * ROUNDING * <f64>length * <f64>length;
  for (let f = 0; 2 * f <= length; f++) {
    const at = rowAt(window.spectrum, f, 2);
    const power = load<f64>(at) * load<f64>(at) + load<f64>(at, 8) * load<f64>(at, 8);
    if (power <= least) v128.store(at, f64x2.splat(0));
    const log = power > least ? Math.log(power) / 2 : 0;
    setF64(logs, f, log);
    setF64(logs, length - f, log);
  }
  let total: f64 = 0;
  for (let f = 0; f < length; f++) {
    total += f < smoothing ? getF64(logs, f) : getF64(logs, f) - getF64(logs, f - smoothing);
    setF64(gains, f, -total / <f64>min(f + 1, smoothing));
  }
  for (let f = 0; 2 * f <= length; f++) {
    const both = expLanes(f64x2(getF64(gains, f), getF64(gains, length - f)));
    const gain = f64x2.extract_lane(both, 0) + (f === 0 || 2 * f === length ? 0 : f64x2.extract_lane(both, 1));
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
