import { getF64, rowAt, setF64 } from "../../kernels/assembly/lib/simd";
import { addScaled } from "../../kernels/assembly/lib/vectors";

/** fitted = gram × coefficients */
export function applyGram(gram: usize, size: i32, coefficients: usize, fitted: usize): void {
  memory.fill(fitted, 0, size << 3);
  for (let k = 0; k < size; k++) {
    if (getF64(coefficients, k) !== 0) addScaled(fitted, rowAt(gram, k, size), getF64(coefficients, k), size);
  }
}

/**
 * One round of coordinate descent on ½ bᵀ gram b − targetᵀ b + alpha |b|₁, with b[skipped] held at zero.
 * Keeps `fitted` equal to gram × b, and returns the largest change as a share of the largest coefficient.
 */
export function descendOnce(
  gram: usize,
  size: i32,
  target: usize,
  skipped: i32,
  alpha: f64,
  coefficients: usize,
  fitted: usize,
): f64 {
  let largest: f64 = 0;
  let change: f64 = 0;
  for (let k = 0; k < size; k++) {
    if (k === skipped) continue;
    const old = getF64(coefficients, k);
    const variance = getF64(gram, k * size + k);
    const pull = getF64(target, k) - getF64(fitted, k) + variance * old;
    if (old === 0 && abs(pull) <= alpha) continue;
    const next = copysign(max(abs(pull) - alpha, 0), pull) / variance;
    setF64(coefficients, k, next);
    addScaled(fitted, rowAt(gram, k, size), next - old, size);
    // In units of the columns, so that their scales do not decide when to stop.
    largest = max(largest, next * next * variance);
    change = max(change, (next - old) * (next - old) * variance);
  }
  return change === 0 ? 0 : Math.sqrt(change / largest);
}
