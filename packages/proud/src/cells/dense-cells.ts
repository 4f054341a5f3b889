import type { Matrix } from "@tsad/core";

/** With more columns, cells this small hold hardly a point. */
const MAX_WIDTH = 6;
const NONE = -1;
const [OLDEST, NEWEST, SIZE, FIELDS] = [0, 1, 2, 4];

/**
 * A grid whose cells have the diagonal R, so that all points of a cell are neighbours. Each cell queues its k + 1
 * newest points, and a full queue proves them all inliers. Cells that collide in the table go without, which costs
 * only time.
 * @see Yoon, Lee and Lee (2019), "NETS: Extremely Fast Outlier Detection from a Data Stream via Set-Based Processing"
 */
export class DenseCells {
  readonly #keys: Float64Array;
  readonly #queues: Int32Array;
  readonly #cellOf: Int32Array;
  readonly #next: Int32Array;
  readonly #perSide: number;
  /** Cells along a column. A key holds the numbers of all columns exactly. */
  readonly #extent: number;

  constructor(
    private readonly capacity: number,
    private readonly origin: Float64Array,
    R: number,
    private readonly full: number,
  ) {
    this.#keys = new Float64Array(capacity);
    this.#queues = new Int32Array(FIELDS * capacity);
    this.#cellOf = new Int32Array(capacity).fill(NONE);
    this.#next = new Int32Array(capacity);
    this.#perSide =
      origin.length <= MAX_WIDTH && R > 1e-100 && R < 1e100 ? (1.000001 * Math.sqrt(origin.length)) / R : 0;
    this.#extent = 2 ** Math.min(28, Math.floor(52 / origin.length));
  }

  add({ rows, width, values }: Matrix, places: Int32Array): void {
    const { origin, full } = this;
    const [keys, queues, cellOf, next] = [this.#keys, this.#queues, this.#cellOf, this.#next];
    const [perSide, extent, shift] = [this.#perSide, this.#extent, Math.clz32(this.capacity - 1)];
    for (let i = 0; i < rows && perSide > 0; i++) {
      let key = 0;
      let hash = 0;
      for (let j = 0; j < width; j++) {
        const index = Math.floor((values[i * width + j] - origin[j]) * perSide + extent / 2);
        key = index >= 0 && index < extent ? key * extent + index : Number.NaN;
        hash = Math.imul(hash + (index | 0), 0x9e3779b1);
      }
      const point = places[i];
      const cell = hash >>> shift;
      const queue = FIELDS * cell;
      const size = queues[queue + SIZE];
      cellOf[point] = NONE;
      if (size > 0 ? keys[cell] !== key : Number.isNaN(key)) continue;
      cellOf[point] = cell;
      keys[cell] = key;
      if (size === 0) queues[queue + OLDEST] = point;
      else next[queues[queue + NEWEST]] = point;
      queues[queue + NEWEST] = point;
      if (size === full) queues[queue + OLDEST] = next[queues[queue + OLDEST]];
      else queues[queue + SIZE] = size + 1;
    }
  }

  /** Drops the oldest slide, which has the places from `first` up to `end`. */
  remove(first: number, end: number): void {
    const [queues, cellOf, next] = [this.#queues, this.#cellOf, this.#next];
    for (let point = first; point < end; point++) {
      if (cellOf[point] === NONE) continue;
      const queue = FIELDS * cellOf[point];
      while (queues[queue + OLDEST] >= first && queues[queue + OLDEST] < end && queues[queue + SIZE] > 0) {
        queues[queue + OLDEST] = next[queues[queue + OLDEST]];
        queues[queue + SIZE]--;
      }
    }
  }

  /** The oldest point in the queue of this point's cell, if that is full; else −1. */
  witness(point: number): number {
    const cell = this.#cellOf[point];
    return cell !== NONE && this.#queues[FIELDS * cell + SIZE] === this.full
      ? this.#queues[FIELDS * cell + OLDEST]
      : NONE;
  }
}
