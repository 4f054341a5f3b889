/** Points with their sites and radii, outside any tree. */
export interface Loose {
  values: Float64Array;
  sites: Int32Array;
  radii: Float64Array;
}

const SAMPLE = 64;

/** Judged by the spread of a sample, which one far point does not decide as it would a range. */
export function widestFeature(values: Float64Array, width: number, from: number, to: number): number {
  const stride = Math.ceil((to - from) / SAMPLE) * width;
  let widest = 0;
  let largest = -1;
  for (let j = 0; j < width; j++) {
    const first = values[from * width + j];
    let count = 0;
    let sum = 0;
    let spread = 0;
    for (let at = from * width + j; at < to * width; at += stride, count++) sum += values[at] - first;
    for (let at = from * width + j; at < to * width; at += stride) spread += Math.abs(values[at] - first - sum / count);
    if (spread > largest) [widest, largest] = [j, spread];
  }
  return widest;
}

/** Moves the rows so that none before `middle` is above the one there and none after it below. Gives that value. */
export function splitAt(
  loose: Loose,
  width: number,
  feature: number,
  from: number,
  middle: number,
  to: number,
): number {
  const { values } = loose;
  let low = from;
  let high = to - 1;
  // Pivots follow a scrambled sequence, so that no ordinary order of the rows makes this quadratic.
  for (let draw = to; low < high; ) {
    draw = (Math.imul(draw, 0x2c9277b5) + 1) | 0;
    const pivot = values[(low + ((draw >>> 2) % (high - low + 1))) * width + feature];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i * width + feature] < pivot) i++;
      while (values[j * width + feature] > pivot) j--;
      if (i <= j) swapRows(loose, width, i++, j--);
    }
    if (middle <= j) high = j;
    else if (middle >= i) low = i;
    else break;
  }
  return values[middle * width + feature];
}

function swapRows({ values, sites, radii }: Loose, width: number, a: number, b: number): void {
  for (let j = 0; j < width; j++) {
    const value = values[a * width + j];
    values[a * width + j] = values[b * width + j];
    values[b * width + j] = value;
  }
  const site = sites[a];
  sites[a] = sites[b];
  sites[b] = site;
  const radius = radii[a];
  radii[a] = radii[b];
  radii[b] = radius;
}
