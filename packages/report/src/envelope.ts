export interface Points {
  x: number[];
  y: number[];
}

/** Appends the lowest and the highest point of a range, in order. A range with no value stays a gap. */
function keepExtremes({ x, y }: Points, from: number, to: number, into: Points): void {
  let [low, high] = [from, to - 1];
  for (let i = from; i < to; i++) {
    if (y[i] < y[low] || Number.isNaN(y[low])) low = i;
    if (y[i] > y[high] || Number.isNaN(y[high])) high = i;
  }
  for (const i of low < high ? [low, high] : [high, low]) {
    into.x.push(x[i]);
    into.y.push(y[i]);
  }
}

/** About `most` points that keep every peak and trough that the width of a bucket can show. */
export function thin(points: Points, most: number, from = 0, to: number = points.x.length): Points {
  if (to - from <= most) return { x: points.x.slice(from, to), y: points.y.slice(from, to) };
  const span = Math.ceil((2 * (to - from)) / Math.max(2, most));
  const kept: Points = { x: [], y: [] };
  for (let start = from; start < to; start += span) keepExtremes(points, start, Math.min(to, start + span), kept);
  return kept;
}

/** A series of any length in bounded memory. It is exact up to `capacity` points, and keeps its spikes beyond. */
export class Envelope {
  #kept: Points = { x: [], y: [] };
  /** How many given points each pair of kept ones stands for. */
  #span = 2;
  #count = 0;
  #lowX = 0;
  #lowY = Number.NaN;
  #highX = 0;
  #highY = Number.NaN;

  /** `capacity` is a multiple of 4. */
  constructor(private readonly capacity: number) {}

  get points(): Points {
    const copy = { x: [...this.#kept.x], y: [...this.#kept.y] };
    if (this.#count > 0) this.#closeBucket(copy);
    return copy;
  }

  add(x: number, y: number): void {
    if (this.#count === 0 || y < this.#lowY || Number.isNaN(this.#lowY)) {
      this.#lowX = x;
      this.#lowY = y;
    }
    if (this.#count === 0 || y >= this.#highY || Number.isNaN(this.#highY)) {
      this.#highX = x;
      this.#highY = y;
    }
    if (++this.#count < this.#span) return;
    this.#closeBucket(this.#kept);
    this.#count = 0;
    if (this.#kept.x.length < this.capacity) return;
    this.#kept = thin(this.#kept, this.capacity / 2);
    this.#span *= 2;
  }

  #closeBucket({ x, y }: Points): void {
    const lowFirst = this.#lowX <= this.#highX;
    x.push(lowFirst ? this.#lowX : this.#highX, lowFirst ? this.#highX : this.#lowX);
    y.push(lowFirst ? this.#lowY : this.#highY, lowFirst ? this.#highY : this.#lowY);
  }
}
