import { InputError, type Matrix, rowOf } from "@tsad/core";
import type { DistanceFunction } from "./metric.js";
import type { Search } from "./search.js";
import { ballOf, splitRows } from "./tree.js";

export function checkedDistance(distance: DistanceFunction): DistanceFunction {
  return (a, b) => {
    const value = distance(a, b);
    if (value >= 0) return value;
    throw new InputError(`The metric gave ${value} for two rows. It must give a number that is not negative.`);
  };
}

/** A ball tree for a distance that no kernel computes. With an infinite leaf size it is brute force. */
export function functionSearch(data: Matrix, given: DistanceFunction, leafSize: number): Search {
  const distance = checkedDistance(given);
  const splits = splitRows(data, leafSize);
  const { firstLeaf, order, starts, ends } = splits;
  const rows = Array.from({ length: data.rows }, (_, i) => rowOf(data, i));
  const balls = firstLeaf > 0 ? Array.from(starts, (_, node) => ballOf(data, splits, node, distance)) : [];
  return ({ queries, k, distinct }) => {
    const count = queries?.rows ?? data.rows;
    const distances = new Float64Array(count * k).fill(Infinity);
    const indices = new Int32Array(count * k).fill(2 ** 31 - 1);
    const offer = (query: number, gap: number, index: number): void => {
      const end = (query + 1) * k;
      let slot = end;
      for (; slot > end - k; slot--) {
        if (distances[slot - 1] < gap || (distances[slot - 1] === gap && indices[slot - 1] < index)) break;
        if (slot === end) continue;
        distances[slot] = distances[slot - 1];
        indices[slot] = indices[slot - 1];
      }
      if (slot === end) return;
      distances[slot] = gap;
      indices[slot] = index;
    };
    const visit = (query: number, row: Float64Array, node: number): void => {
      if (node < firstLeaf) {
        const children = [2 * node + 1, 2 * node + 2].map((child) => ({
          child,
          gap: distance(row, balls[child].centre),
        }));
        for (const { child, gap } of children[0].gap <= children[1].gap ? children : children.reverse()) {
          if (gap * (1 - 1e-12) - balls[child].radius <= distances[query * k + k - 1]) visit(query, row, child);
        }
        return;
      }
      for (let i = starts[node]; i < ends[node]; i++) {
        const gap = distance(row, rows[order[i]]);
        if ((queries || order[i] !== query) && (gap > 0 || !distinct)) offer(query, gap, order[i]);
      }
    };
    for (let query = 0; query < count; query++) visit(query, rowOf(queries ?? data, query), 0);
    return { k, distances, indices };
  };
}
