import type { Matrix } from "@tsad/core";

/** Moves a variable into the regression, or out of it with `direction` −1 (Goodnight's sweep operator). */
function sweep(table: Float64Array, size: number, k: number, direction: number): void {
  const pivot = table[k * size + k];
  const row = table.slice(k * size, (k + 1) * size);
  for (let i = 0; i < size; i++) {
    const factor = row[i] / pivot;
    for (let j = 0; j < size; j++) table[i * size + j] -= factor * row[j];
  }
  for (let i = 0; i < size; i++) {
    table[i * size + k] = (direction * row[i]) / pivot;
    table[k * size + i] = (direction * row[i]) / pivot;
  }
  table[k * size + k] = -1 / pivot;
}

/**
 * The exact minimum of ½ bᵀ gram b − targetᵀ b + alpha |b|₁ with b[skipped] at zero. It follows the solution from one
 * change of the active set to the next as the penalty falls.
 * @see Efron, Hastie, Johnstone and Tibshirani (2004), "Least Angle Regression"
 */
export function lassoByLars(
  { width: size, values }: Matrix,
  target: Float64Array,
  skipped: number,
  alpha: number,
): Float64Array {
  const table = values.slice();
  const [coefficients, signs, pulls] = [new Float64Array(size), new Float64Array(size), target.slice()];
  let penalty = pulls.reduce((most, pull, k) => (k === skipped ? most : Math.max(most, Math.abs(pull))), 0);
  for (let events = 0; penalty > alpha && events < 20 * size; events++) {
    // As the penalty falls, an active coefficient falls at this rate, and so does the pull on any other.
    const rates = signs.map((_, k) => signs.reduce((total, sign, a) => total + sign * table[k * size + a], 0));
    let next = { step: penalty - alpha, k: -1, sign: 0 };
    for (let k = 0; k < size; k++) {
      if (k === skipped) continue;
      for (const sign of signs[k] ? [0] : [1, -1]) {
        const room = sign ? penalty - sign * pulls[k] : signs[k] * coefficients[k];
        const speed = sign ? 1 - sign * rates[k] : signs[k] * rates[k];
        if (speed > 0 && room / speed < next.step) next = { step: Math.max(0, room / speed), k, sign };
      }
    }
    for (let k = 0; k < size; k++) (signs[k] ? coefficients : pulls)[k] -= next.step * rates[k];
    if (next.k < 0) break;
    penalty -= next.step;
    sweep(table, size, next.k, next.sign ? 1 : -1);
    pulls[next.k] = penalty * (next.sign || signs[next.k]);
    coefficients[next.k] = 0;
    signs[next.k] = next.sign;
  }
  return coefficients;
}
