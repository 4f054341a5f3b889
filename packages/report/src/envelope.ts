export interface Points {
  x: number[];
  y: number[];
  /** Further columns, which stay with their points. */
  beside?: number[][];
}

export function pick({ x, y, beside }: Points, indices: readonly number[]): Points {
  const of = (column: number[]): number[] => indices.map((i) => column[i]);
  return { x: of(x), y: of(y), beside: beside?.map(of) };
}

/** The lowest and the highest point of a range, in order. A range with no value stays a gap. */
function extremes(y: readonly number[], from: number, to: number): number[] {
  let [low, high] = [from, to - 1];
  for (let i = from; i < to; i++) {
    if (y[i] < y[low] || Number.isNaN(y[low])) low = i;
    if (y[i] > y[high] || Number.isNaN(y[high])) high = i;
  }
  return low < high ? [low, high] : [high, low];
}

/** The indices of about `most` points that keep every peak and trough that the width of a bucket can show. */
export function outline(y: readonly number[], most: number, from = 0, to: number = y.length): number[] {
  if (to - from <= most) return Array.from({ length: to - from }, (_, i) => from + i);
  const span = Math.ceil((2 * (to - from)) / Math.max(2, most));
  const kept: number[] = [];
  for (let start = from; start < to; start += span) kept.push(...extremes(y, start, Math.min(to, start + span)));
  return kept;
}

export function thin(points: Points, most: number): Points {
  return pick(points, outline(points.y, most));
}

/** A series of any length in bounded memory. It is exact up to `capacity` points, and keeps its spikes beyond. */
export class Envelope {
  #kept: Points;
  /** How many given points each pair of kept ones stands for. */
  #span = 2;
  #count = 0;
  /** The open bucket's extremes, each as x, y and what is beside them. */
  readonly #low = [0, Number.NaN];
  readonly #high = [0, Number.NaN];

  /** `capacity` is a multiple of 4. */
  constructor(
    private readonly capacity: number,
    besideCount = 0,
  ) {
    this.#kept = { x: [], y: [], beside: besideCount > 0 ? Array.from({ length: besideCount }, () => []) : undefined };
  }

  get points(): Points {
    const copy = pick(this.#kept, [...this.#kept.x.keys()]);
    if (this.#count > 0) this.#closeBucket(copy);
    return copy;
  }

  /** What is beside the point is at `row` of the columns `beside`. */
  add(x: number, y: number, beside?: readonly Float64Array[], row = 0): void {
    const isFirst = this.#count === 0;
    if (isFirst || y < this.#low[1] || Number.isNaN(this.#low[1])) this.#note(this.#low, x, y, beside, row);
    if (isFirst || y >= this.#high[1] || Number.isNaN(this.#high[1])) this.#note(this.#high, x, y, beside, row);
    if (++this.#count < this.#span) return;
    this.#closeBucket(this.#kept);
    this.#count = 0;
    if (this.#kept.x.length < this.capacity) return;
    this.#kept = thin(this.#kept, this.capacity / 2);
    this.#span *= 2;
  }

  #note(point: number[], x: number, y: number, beside: readonly Float64Array[] | undefined, row: number): void {
    point[0] = x;
    point[1] = y;
    for (let j = 0; j < (this.#kept.beside?.length ?? 0); j++) point[2 + j] = beside ? beside[j][row] : Number.NaN;
  }

  #closeBucket({ x, y, beside = [] }: Points): void {
    const lowFirst = this.#low[0] <= this.#high[0];
    const first = lowFirst ? this.#low : this.#high;
    const second = lowFirst ? this.#high : this.#low;
    x.push(first[0], second[0]);
    y.push(first[1], second[1]);
    for (let j = 0; j < beside.length; j++) beside[j].push(first[2 + j], second[2 + j]);
  }
}
