// Exact k nearest neighbours. Equal distances are ordered by row, so the answer does not depend on the route.
import { pickNearest } from "./lib/few";
import {
  CANBERRA,
  CHEBYSHEV,
  EUCLIDEAN,
  HAMMING,
  MANHATTAN,
  MINKOWSKI,
  PANEL_ROWS,
  panelSums,
  toDistance,
} from "./lib/norms";
import { clear, indicesOf, offer, Search } from "./lib/search";
import { getF64, getI32, rowAt, setF64 } from "./lib/simd";
import { push, pushChildren, ROW_OFFSET, STACK_OFFSET, scratchOf, Tree, unpackRow } from "./lib/tree";

export { clearLists, joinBlocks, takeRoots } from "./lib/screen";

/** Returns the number of panels that it read. */
// @inline
function walk(norm: i32, tree: Tree, search: Search, position: i32, p: f64, scratch: usize): i32 {
  const width = tree.width;
  const k = search.k;
  const row = search.queries ? rowAt(search.queries, position, width) : scratch + ROW_OFFSET;
  const own = search.queries ? -1 : unpackRow(tree, position, row);
  const sums = rowAt(search.distances, search.queries ? position : own, k);
  const indices = indicesOf(search, search.queries ? position : own);
  const floor: f64 = search.distinct ? 0 : -1;
  clear(sums, indices, k);
  let worst = Infinity;
  let panelsRead = 0;
  let top = push(scratch + STACK_OFFSET, 0, 0);
  while (top > scratch + STACK_OFFSET) {
    top -= 16;
    const bound = load<f64>(top);
    const node = load<i32>(top, 8);
    if (bound >= worst && (bound > worst || getI32(tree.lowestRows, node) > getI32(indices, k - 1))) continue;
    if (node < tree.firstLeaf) {
      top = pushChildren(norm, tree, node, row, p, top);
      continue;
    }
    const end = getI32(tree.ends, node);
    for (let start = getI32(tree.starts, node); start < end; start += PANEL_ROWS, panelsRead++) {
      const least = panelSums(norm, row, rowAt(tree.panels, start, width), width, p, scratch);
      if (!v128.any_true(f64x2.le(least, f64x2.splat(worst)))) continue;
      let near = 0;
      for (let i = 0; i < PANEL_ROWS; i++) near |= (<i32>(getF64(scratch, i) <= worst)) << i;
      for (near &= (1 << min(PANEL_ROWS, end - start)) - 1; near; near &= near - 1) {
        const sum = getF64(scratch, ctz(near));
        const index = getI32(tree.order, start + ctz(near));
        if (sum > worst || sum <= floor || index === own) continue;
        offer(sums, indices, k, sum, index);
        worst = getF64(sums, k - 1);
      }
    }
  }
  for (let i = 0; i < k; i++) setF64(sums, i, toDistance(norm, getF64(sums, i), p));
  return panelsRead;
}

// @inline
function walkTask(norm: i32, task: i32, tree: Tree, search: Search, p: f64, scratch: usize): f64 {
  const end = min(search.count, (task + 1) * search.perTask);
  if (search.k === 1 && search.queries && !search.distinct && tree.firstLeaf === 0) {
    pickNearest(norm, tree, search, task * search.perTask, end, p, scratch);
    return <f64>(end - task * search.perTask) * getI32(tree.ends, 0);
  }
  let panelsRead: f64 = 0;
  for (let i = task * search.perTask; i < end; i++) panelsRead += walk(norm, tree, search, i, p, scratch);
  return panelsRead * PANEL_ROWS;
}

/** Returns the number of distances that it took. */
export function searchTree(task: i32, thread: i32, tree: Tree, search: Search, p: f64): f64 {
  const scratch = scratchOf(search.scratch, thread, tree.width);
  if (tree.norm === EUCLIDEAN) return walkTask(EUCLIDEAN, task, tree, search, p, scratch);
  if (tree.norm === MANHATTAN) return walkTask(MANHATTAN, task, tree, search, p, scratch);
  if (tree.norm === CHEBYSHEV) return walkTask(CHEBYSHEV, task, tree, search, p, scratch);
  if (tree.norm === MINKOWSKI) return walkTask(MINKOWSKI, task, tree, search, p, scratch);
  if (tree.norm === CANBERRA) return walkTask(CANBERRA, task, tree, search, p, scratch);
  return walkTask(HAMMING, task, tree, search, p, scratch);
}
