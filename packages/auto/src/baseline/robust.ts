// Statistics of residuals that a minority of faulty rows does not move.
import { selectInPlace } from "@tsad/core";

const SAMPLE = 512;
/** Of a bell curve, 70% lies within this many deviations. */
const NORMAL_70 = 1.0364;
/** The degrees of freedom of the Student distribution by which fits are compared. */
const DEGREES = 4;
const scratch = new Float64Array(SAMPLE);
/** The start of `scratch` at each length, since making a view costs as much as a short selection. */
const heads = Array.from({ length: SAMPLE + 1 }, (_, length) => scratch.subarray(0, length));

export const clip = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

/** A quantile of up to 512 values, spread over the range by the golden ratio so that no cycle can hide between them. */
export function sampledQuantile(
  values: Float64Array,
  share: number,
  start = 0,
  end = values.length,
  sizes = false,
): number {
  const length = end - start;
  const count = Math.min(length, SAMPLE);
  for (let i = 0, turn = 0; i < count; i++) {
    turn += turn > 0.381966011 ? -0.381966011 : 0.618033989;
    const value = values[start + (count === length ? i : Math.floor(((i + turn) * length) / count))];
    scratch[i] = sizes ? Math.abs(value) : value;
  }
  return count === 0 ? 0 : selectInPlace(heads[count], Math.round(share * (count - 1)));
}

/** The standard deviation about zero of the residuals that are not far out. Few rows must be further out to be left out. */
export function deviationOf(residuals: Float64Array, floor: number): number {
  const { length } = residuals;
  const reach = 3.5 + 25 / length;
  let deviation = Math.max(floor, sampledQuantile(residuals, 0.7, 0, length, true) / NORMAL_70);
  for (let round = 0; round < 2 && length > 0; round++) {
    const limit = reach * deviation;
    let squares = 0;
    let kept = 0;
    for (let i = 0; i < length; i++) {
      const residual = residuals[i];
      if (Math.abs(residual) > limit) continue;
      squares += residual * residual;
      kept++;
    }
    deviation = Math.max(floor, Math.sqrt(squares / kept));
  }
  return deviation;
}

/** The negative log-likelihood of residuals under Student's distribution, up to a constant. None counts beyond `furthest` deviations. */
export function misfitOf(residuals: Float64Array, floor: number, furthest = 170): number {
  const deviation = deviationOf(residuals, floor);
  const weight = 1 / ((DEGREES - 1) * deviation * deviation);
  const cap = (furthest * furthest) / (DEGREES - 1);
  let total = 0;
  let product = 1;
  for (let i = 0; i < residuals.length; i++) {
    // One logarithm serves many rows. The cap keeps a glitch from deciding between two fits.
    product *= 1 + Math.min(cap, residuals[i] * residuals[i] * weight);
    if (product < 1e300) continue;
    total += Math.log(product);
    product = 1;
  }
  return residuals.length * Math.log(deviation) + ((DEGREES + 1) / 2) * (total + Math.log(product));
}

/** How many rows tell as much of the residuals' size as one independent row would: 1 + 2 Σ ρ², read at doubling lags. */
export function correlationTime(residuals: Float64Array, deviation: number): number {
  const { length } = residuals;
  const limit = 3 * deviation;
  const stride = Math.ceil(length / 1024) | 1;
  let time = 1;
  for (let lag = 1; 4 * lag <= length; lag *= 2) {
    let products = 0;
    let squares = 0;
    for (let i = lag; i < length; i += stride) {
      const now = clip(residuals[i], limit);
      const before = clip(residuals[i - lag], limit);
      products += now * before;
      squares += (now * now + before * before) / 2;
    }
    const correlation = products / squares;
    if (!(correlation > Math.max(0.1, 1.5 / Math.sqrt(length)))) break;
    time += 2 * lag * correlation * correlation;
  }
  return time;
}

export function differences(values: Float64Array): Float64Array {
  const steps = new Float64Array(Math.max(0, values.length - 1));
  for (let i = 0; i < steps.length; i++) steps[i] = values[i + 1] - values[i];
  return steps;
}

export function minus(values: Float64Array, other: Float64Array): Float64Array {
  const rest = new Float64Array(values.length);
  for (let i = 0; i < rest.length; i++) rest[i] = values[i] - other[i];
  return rest;
}
