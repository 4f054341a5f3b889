// Statistics of whole arrays. They expect no missing values (see `finiteValues`) and give NaN for an empty array.

/** @internal */
export function finiteValues(values: ArrayLike<number>): Float64Array {
  const kept = new Float64Array(values.length);
  let count = 0;
  for (let i = 0; i < values.length; i++) if (Number.isFinite(values[i])) kept[count++] = values[i];
  return kept.subarray(0, count);
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** Sums differences from the first value, so that a large offset costs no precision and a constant is exact. */
export function mean(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i] - values[0];
  return values[0] + total / values.length;
}

/** `correction` is 0 for a population and 1 for a sample. */
export function variance(values: ArrayLike<number>, correction = 0): number {
  const centre = mean(values);
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - centre) * (values[i] - centre);
  return values.length > correction ? squares / (values.length - correction) : Number.NaN;
}

const SAMPLED_PIVOT = 2000;

/** In a long range, a value that a sample puts just past the rank, so that most of the range is dropped at once. */
function pivotNear(values: Float64Array, low: number, high: number, rank: number): number {
  if (high - low < SAMPLED_PIVOT) {
    const [first, middle, last] = [values[low], values[(low + high) >>> 1], values[high]];
    return Math.max(Math.min(first, middle), Math.min(Math.max(first, middle), last));
  }
  const sample = new Float64Array(Math.floor(2 * Math.sqrt(high - low)));
  for (let i = 0; i < sample.length; i++) sample[i] = values[low + Math.floor(((i * 0.618034) % 1) * (high - low))];
  const share = (rank - low) / (high - low);
  const margin = Math.sqrt(sample.length * share * (1 - share)) + 1;
  return selectInPlace(sample, Math.round(share * (sample.length - 1) + (share < 0.5 ? margin : -margin)));
}

/**
 * Reorders `values` so that position `rank` holds its sorted value, with none larger before it. O(n) expected.
 * @internal
 */
export function selectInPlace(values: Float64Array, rank: number): number {
  let low = 0;
  let high = values.length - 1;
  for (let round = 0; low < high; round++) {
    // Unlucky pivots would make this quadratic.
    if (round === 64) return values.subarray(low, high + 1).sort()[rank - low];
    const pivot = pivotNear(values, low, high, rank);
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const value = values[i];
      values[i++] = values[j];
      values[j--] = value;
    }
    if (rank <= j) high = j;
    else if (rank >= i) low = i;
    else break;
  }
  return values[rank];
}

/** The quantile by linear interpolation, as numpy's default. Reorders `values`. @internal */
export function quantileInPlace(values: Float64Array, q: number): number {
  if (values.length === 0) return Number.NaN;
  const position = q * (values.length - 1);
  const rank = Math.floor(position);
  const below = selectInPlace(values, rank);
  if (rank === position) return below;
  let above = Infinity;
  for (let i = rank + 1; i < values.length; i++) if (values[i] < above) above = values[i];
  return below + (above - below) * (position - rank);
}

export function quantile(values: ArrayLike<number>, q: number): number {
  return quantileInPlace(new Float64Array(values), q);
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/** The median absolute deviation, not scaled. */
export function mad(values: ArrayLike<number>, centre: number = median(values)): number {
  const deviations = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) deviations[i] = Math.abs(values[i] - centre);
  return quantileInPlace(deviations, 0.5);
}

/** The first position of the largest value; NaN never wins. Gives -1 when there is none. @internal */
export function argMax(values: ArrayLike<number>): number {
  let best = -1;
  for (let i = 0; i < values.length; i++) if (best < 0 ? !Number.isNaN(values[i]) : values[i] > values[best]) best = i;
  return best;
}

/** The first position in an ascending array whose value is not below `value`. @internal */
export function lowerBound(sorted: ArrayLike<number>, value: number, length: number = sorted.length): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
