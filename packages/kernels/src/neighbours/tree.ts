import { argMax, type Matrix, rowOf, selectInPlace } from "@tsad/core";
import type { Workspace } from "../runtime/workspace.js";
import { normDistance } from "./formulas.js";
import { type DistanceFunction, NORMS, type NormForm } from "./metric.js";

export const PANEL_ROWS = 8;
/** The doubles of scratch space that a thread needs for a walk, besides one row. */
export const WALK_SCRATCH = 144;
const SPREAD_SAMPLE = 64;

/** A balanced binary tree over rows. Node i has the children 2i + 1 and 2i + 2, and covers a range of `order`. */
export interface Splits {
  firstLeaf: number;
  order: Int32Array;
  starts: Int32Array;
  ends: Int32Array;
}

function widestColumn({ width, values }: Matrix, rows: Int32Array, sums: Float64Array): number {
  const stride = Math.ceil(rows.length / SPREAD_SAMPLE);
  const first = rows[0] * width;
  let count = 0;
  sums.fill(0);
  for (let i = 0; i < rows.length; i += stride, count++) {
    for (let j = 0, cell = rows[i] * width; j < width; j++) {
      const gap = values[cell + j] - values[first + j];
      sums[2 * j] += gap;
      sums[2 * j + 1] += gap * gap;
    }
  }
  const spread = (j: number): number => sums[2 * j + 1] - sums[2 * j] ** 2 / count;
  let widest = 0;
  for (let j = 1; j < width; j++) if (spread(j) > spread(widest)) widest = j;
  return widest;
}

/** Halves each node along its widest column, at a whole panel. Rows stay in ascending order within a node. */
export function splitRows(data: Matrix, leafSize: number): Splits {
  const { rows, width, values } = data;
  const depth = Math.max(0, Math.floor(Math.log2(rows / Math.max(leafSize, PANEL_ROWS))));
  const firstLeaf = 2 ** depth - 1;
  const order = new Int32Array(rows).map((_, row) => row);
  const [starts, ends] = [new Int32Array(2 * firstLeaf + 1), new Int32Array(2 * firstLeaf + 1).fill(rows)];
  const [keys, right, sums] = [new Float64Array(rows), new Int32Array(rows), new Float64Array(2 * width)];
  for (let node = 0; node < firstLeaf; node++) {
    const members = order.subarray(starts[node], ends[node]);
    const column = widestColumn(data, members, sums);
    const half = PANEL_ROWS * (Math.ceil(members.length / PANEL_ROWS) >> 1);
    for (let i = 0; i < members.length; i++) keys[i] = values[members[i] * width + column];
    const pivot = selectInPlace(keys.subarray(0, members.length), half);
    let equalsToGoLeft = 0;
    for (let i = 0; i < half; i++) if (keys[i] === pivot) equalsToGoLeft++;
    let lefts = 0;
    for (let i = 0; i < members.length; i++) {
      const row = members[i];
      const key = values[row * width + column];
      right[i - lefts] = row;
      members[lefts] = row;
      lefts += key === pivot ? Number(equalsToGoLeft-- > 0) : Number(key < pivot);
    }
    members.set(right.subarray(0, members.length - half), half);
    starts[2 * node + 1] = starts[node];
    ends[2 * node + 1] = starts[node] + half;
    starts[2 * node + 2] = starts[node] + half;
    ends[2 * node + 2] = ends[node];
  }
  return { firstLeaf, order, starts, ends };
}

/** The rows in the given order, in panels that hold eight rows coordinate by coordinate. @internal */
export function packPanels({ rows, width, values }: Matrix, order?: Int32Array, into?: Float64Array): Float64Array {
  const count = order?.length ?? rows;
  const panels = into ?? new Float64Array(Math.ceil(count / PANEL_ROWS) * PANEL_ROWS * width);
  for (let i = 0; i < count; i++) {
    const from = (order ? order[i] : i) * width;
    for (let j = 0, to = (i & ~7) * width + (i & 7); j < width; j++) panels[to + PANEL_ROWS * j] = values[from + j];
  }
  return panels;
}

export interface Ball {
  centre: Float64Array;
  radius: number;
}

/** Centres the ball on the member nearest to the mean, because a custom metric may not accept the mean itself. */
export function ballOf(data: Matrix, { order, starts, ends }: Splits, node: number, distance: DistanceFunction): Ball {
  const members = Array.from(order.subarray(starts[node], ends[node]), (row) => rowOf(data, row));
  const mean = new Float64Array(data.width);
  for (const row of members) for (let j = 0; j < row.length; j++) mean[j] += row[j] / members.length;
  const toMean = normDistance({ norm: "euclidean" });
  const centre = members[argMax(members.map((row) => -toMean(row, mean)))];
  return { centre, radius: members.reduce((most, row) => Math.max(most, distance(centre, row)), 0) * (1 + 1e-12) };
}

/** A k-d tree or a ball tree in the layout of assembly/lib/tree.ts. */
export class KernelTree {
  readonly #splits: Splits;
  readonly #panels: Float64Array;
  readonly #lowestRows: Int32Array;
  /** Per parent and column: the low ends of both children, then their high ends. A ball's box is its centre. */
  readonly #boxes: Float64Array;
  readonly #radii: Float64Array | undefined;

  constructor(
    readonly data: Matrix,
    readonly form: NormForm,
    leafSize: number,
    balls = false,
  ) {
    this.#splits = splitRows(data, leafSize);
    const { firstLeaf, order, starts } = this.#splits;
    this.#panels = packPanels(data, order);
    this.#boxes = new Float64Array(4 * firstLeaf * data.width);
    this.#lowestRows = starts.map((start) => order[start]);
    this.#radii = balls ? new Float64Array(starts.length) : undefined;
    for (let node = starts.length - 1; node > 0; node--) {
      const parent = (node - 1) >> 1;
      this.#lowestRows[parent] = Math.min(this.#lowestRows[parent], this.#lowestRows[node]);
      this.#enclose(node, 4 * parent * data.width + ((node - 1) & 1));
    }
  }

  load(space: Workspace): Uint32Array {
    const { firstLeaf, order, starts, ends } = this.#splits;
    const arrays = [this.#panels, order, starts, ends, this.#lowestRows, this.#boxes, this.#radii];
    const addresses = arrays.map((array) => (array ? space.resident(array) : 0));
    return space.record(NORMS.indexOf(this.form.norm), this.data.width, firstLeaf, ...addresses);
  }

  #enclose(node: number, box: number): void {
    const { width } = this.data;
    const { firstLeaf, starts, ends } = this.#splits;
    const boxes = this.#boxes;
    const ball = this.#radii && ballOf(this.data, this.#splits, node, normDistance(this.form));
    if (this.#radii && ball) this.#radii[node] = ball.radius;
    for (let j = 0; j < width; j++) {
      let low = ball ? ball.centre[j] : Infinity;
      let high = ball ? low : -Infinity;
      if (!ball && node < firstLeaf) {
        const children = 4 * (node * width + j);
        low = Math.min(boxes[children], boxes[children + 1]);
        high = Math.max(boxes[children + 2], boxes[children + 3]);
      } else if (!ball) {
        for (let i = starts[node]; i < ends[node]; i++) {
          const value = this.#panels[(i & ~7) * width + (i & 7) + PANEL_ROWS * j];
          if (value < low) low = value;
          if (value > high) high = value;
        }
      }
      boxes[box + 4 * j] = low;
      boxes[box + 4 * j + 2] = high;
    }
  }
}
