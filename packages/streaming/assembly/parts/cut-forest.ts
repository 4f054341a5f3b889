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
  /** Whether to score by the depth of separation, in place of the displacement. */
  byDepth: i32;
  trees: usize;
  active: usize;
  point: usize;
  /** By level: the score if the point is cut off there. */
  outcomes: usize;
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

/** Fills the outcomes with displacements, and gives that of joining the leaf. */
function listDisplacements(tree: Tree, outcomes: usize): f64 {
  // The largest ratio so far of a sibling's mass to that of the node which the point joins.
  let ratio = f64x2.splat(0);
  for (let level = 0, above = nodeAt(tree, 0).mass; level <= tree.depth; level++) {
    const mass = nodeAt(tree, level).mass;
    ratio = f64x2.pmax(ratio, f64x2.splat(<f64>(above - mass) / <f64>(mass + 1)));
    setF64(outcomes, level, f64x2.extract_lane(f64x2.pmax(ratio, f64x2.splat(<f64>mass)), 0));
    above = mass;
  }
  return f64x2.extract_lane(ratio, 0);
}

/** Fills the outcomes with a balanced tree's depth over the point's, and gives the same, damped, for joining the leaf. */
function listDepths(tree: Tree, outcomes: usize): f64 {
  const size = <f64>nodeAt(tree, 0).mass;
  const copies = <f64>nodeAt(tree, tree.depth).mass;
  const balanced = Math.log2(size + 1);
  for (let level = 0; level <= tree.depth; level++) setF64(outcomes, level, balanced / <f64>(level + 1));
  return (balanced * (1 - copies / (2 * size))) / (<f64>tree.depth + Math.log2(copies + 1));
}

function scoreIn(forest: Forest, tree: Tree, blame: usize): f64 {
  const width = forest.width;
  let expected = forest.byDepth ? listDepths(tree, forest.outcomes) : listDisplacements(tree, forest.outcomes);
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
    const separated = getF64(forest.outcomes, level);
    expected += chance * (separated - expected);
    if (blame) addBlame(box, forest.point, width, (chance * separated) / outside, blame);
  }
  return expected;
}

/**
 * The point's mean score if it were inserted, averaged exactly over all the cuts that insertion
 * could draw. Unless `blame` is 0, it gains each feature's part.
 */
export function scoreInForest(forest: Forest, blame: usize): f64 {
  descend(forest);
  let total: f64 = 0;
  for (let i = 0; i < forest.count; i++) total += scoreIn(forest, changetype<Tree>(getI32(forest.trees, i)), blame);
  return total / <f64>forest.count;
}
