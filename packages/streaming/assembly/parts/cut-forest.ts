import { addLanes, getF64, getI32, rowAt, setF64, setI32 } from "../../../kernels/assembly/lib/simd";

@unmanaged
class Node {
  /** Negative for a leaf. */
  feature: i32;
  left: i32;
  right: i32;
  mass: i32;
  parent: i32;
  cut: f64;
}

@unmanaged
class Tree {
  root: i32;
  nodes: usize;
  boxes: usize;
  /** The nodes from the root to the point's leaf, and the level of the last. */
  path: usize;
  depth: i32;
}

@unmanaged
class Forest {
  count: i32;
  width: i32;
  trees: usize;
  active: usize;
  point: usize;
  ratios: usize;
}

// @inline
function nodeAt(tree: Tree, level: i32): Node {
  return changetype<Node>(tree.nodes + ((<usize>getI32(tree.path, level)) << 5));
}

/** Walks all trees a level at a time, so that their cache misses overlap. */
function descend(forest: Forest): void {
  const active = forest.active;
  for (let i = 0; i < forest.count; i++) {
    const tree = changetype<Tree>(getI32(forest.trees, i));
    setI32(tree.path, 0, tree.root);
    setI32(active, i, changetype<i32>(tree));
  }
  for (let level = 0, count = forest.count; count > 0; level++) {
    let going = 0;
    for (let i = 0; i < count; i++) {
      const tree = changetype<Tree>(getI32(active, i));
      const node = nodeAt(tree, level);
      const side = <i32>(getF64(forest.point, max(node.feature, 0)) > node.cut);
      setI32(tree.path, level + 1, getI32(changetype<usize>(node), 1 + side));
      tree.depth = level;
      setI32(active, going, changetype<i32>(tree));
      going += <i32>(node.feature >= 0);
    }
    count = going;
  }
}

function addBlame(box: usize, point: usize, width: i32, weight: f64, blame: usize): void {
  for (let j = 0; j < width; j++) {
    const outside = max(getF64(box, 2 * j) - getF64(point, j), getF64(point, j) - getF64(box, 2 * j + 1));
    setF64(blame, j, getF64(blame, j) + weight * max(outside, 0));
  }
}

function displacementIn(forest: Forest, tree: Tree, blame: usize): f64 {
  const width = forest.width;
  // At each level, the largest ratio so far of a sibling's mass to that of the node which the point joins.
  let ratio = f64x2.splat(0);
  setF64(forest.ratios, 0, 0);
  for (let level = 1, mass = nodeAt(tree, 0).mass; level <= tree.depth; level++) {
    const joined = nodeAt(tree, level).mass;
    ratio = f64x2.pmax(ratio, f64x2.splat(<f64>(mass - joined) / <f64>(joined + 1)));
    setF64(forest.ratios, level, f64x2.extract_lane(ratio, 0));
    mass = joined;
  }
  let expected = f64x2.extract_lane(ratio, 0);
  // From the leaf up, because once a box holds the point, so do all above it.
  for (let level = tree.depth; level >= 0; level--) {
    const box = rowAt(tree.boxes, getI32(tree.path, level), 2 * width);
    let gaps = f64x2.splat(0);
    let range = gaps;
    for (let j: usize = 0; j < (<usize>width) << 3; j += 8) {
      const beyond = f64x2.mul(f64x2.sub(v128.load(box + 2 * j), v128.load64_splat(forest.point + j)), f64x2(1, -1));
      gaps = f64x2.add(gaps, f64x2.pmax(beyond, f64x2.splat(0)));
      range = f64x2.sub(range, beyond);
    }
    const outside = addLanes(gaps);
    if (outside === 0) break;
    const chance = outside / (outside + addLanes(range));
    const mass = f64x2.splat(<f64>nodeAt(tree, level).mass);
    const separated = f64x2.extract_lane(f64x2.pmax(mass, f64x2.splat(getF64(forest.ratios, level))), 0);
    expected += chance * (separated - expected);
    if (blame) addBlame(box, forest.point, width, (chance * separated) / outside, blame);
  }
  return expected;
}

/**
 * The point's mean collusive displacement if it were inserted, averaged exactly over all the cuts that insertion
 * could draw. Unless `blame` is 0, it gains each feature's part.
 */
export function displacement(forest: Forest, blame: usize): f64 {
  descend(forest);
  let total: f64 = 0;
  for (let i = 0; i < forest.count; i++)
    total += displacementIn(forest, changetype<Tree>(getI32(forest.trees, i)), blame);
  return total / <f64>forest.count;
}
