import { Random, uniform } from "../../../kernels/assembly/lib/random";
import { getF64, getI32, setF64, setI32 } from "../../../kernels/assembly/lib/simd";

/** Complete trees one after another, in heap order: the root is node 1, and the children of n are 2n and 2n + 1. */
@unmanaged
class HalfSpaces {
  trees: i32;
  height: i32;
  point: usize;
  features: usize;
  cuts: usize;
  /** Per leaf: the points of the current window, and the score that the window before has left. */
  counts: usize;
  scores: usize;
  /** Room for a node of each tree, and for the masses of one tree. */
  nodes: usize;
  masses: usize;
  /** By mass, in bits. */
  surprises: usize;
  width: i32;
  /** Per feature, while a tree grows: the middle of the node's space, and how far off those of its halves lie. */
  middles: usize;
  steps: usize;
}

export function visitTrees(forest: HalfSpaces, added: i32): f64 {
  const trees = forest.trees;
  const height = forest.height;
  const point = forest.point;
  const features = forest.features;
  const cuts = forest.cuts;
  const nodes = forest.nodes;
  for (let tree = 0; tree < trees; tree++) setI32(nodes, tree, 1);
  // Level by level, so that the processor works on several trees at once.
  for (let level = 0; level < height; level++) {
    for (let tree = 0; tree < trees; tree++) {
      const node = getI32(nodes, tree);
      const at = (tree << height) + node;
      setI32(nodes, tree, 2 * node + <i32>(getF64(point, getI32(features, at)) > getF64(cuts, at)));
    }
  }
  let total: f64 = 0;
  for (let tree = 0; tree < trees; tree++) {
    const leaf = ((tree - 1) << height) + getI32(nodes, tree);
    total += getF64(forest.scores, leaf);
    setI32(forest.counts, leaf, getI32(forest.counts, leaf) + added);
  }
  return total / <f64>trees;
}

function split(forest: HalfSpaces, tree: i32, node: i32, random: Random): void {
  if (node >> forest.height) return;
  const feature = <i32>(uniform(random) * <f64>forest.width);
  const middle = getF64(forest.middles, feature);
  const step = getF64(forest.steps, feature);
  setI32(forest.features, (tree << forest.height) + node, feature);
  setF64(forest.cuts, (tree << forest.height) + node, middle);
  setF64(forest.steps, feature, step / 2);
  setF64(forest.middles, feature, middle - step);
  split(forest, tree, 2 * node, random);
  setF64(forest.middles, feature, middle + step);
  split(forest, tree, 2 * node + 1, random);
  setF64(forest.middles, feature, middle);
  setF64(forest.steps, feature, step);
}

/** Halves a work space that is centred on a random point and reaches well past the data on every side. */
export function growTree(forest: HalfSpaces, tree: i32, random: Random): void {
  for (let j = 0; j < forest.width; j++) {
    const middle = uniform(random);
    setF64(forest.middles, j, middle);
    setF64(forest.steps, j, max(middle, 1 - middle));
  }
  split(forest, tree, 1, random);
}

/** `below` is the number of levels under the node. */
function rate(forest: HalfSpaces, tree: i32, node: i32, below: i32, sizeLimit: f64): void {
  const mass = getI32(forest.masses, node);
  if (below > 0 && <f64>mass > sizeLimit) {
    rate(forest, tree, 2 * node, below - 1, sizeLimit);
    rate(forest, tree, 2 * node + 1, below - 1, sizeLimit);
    return;
  }
  const score = getF64(forest.surprises, mass) + <f64>forest.height - <f64>(forest.height - below);
  const first = ((tree - 1) << forest.height) + (node << below);
  for (let leaf = first; leaf < first + (1 << below); leaf++) setF64(forest.scores, leaf, score);
}

/** Gives each leaf its score, so that a row costs one descent. Scoring stops at a node of at most `sizeLimit` points. */
export function rateLeaves(forest: HalfSpaces, sizeLimit: f64): void {
  const leaves = 1 << forest.height;
  const masses = forest.masses;
  for (let tree = 0; tree < forest.trees; tree++) {
    memory.copy(masses + (leaves << 2), forest.counts + ((tree * leaves) << 2), leaves << 2);
    for (let node = leaves - 1; node > 0; node--) {
      setI32(masses, node, getI32(masses, 2 * node) + getI32(masses, 2 * node + 1));
    }
    rate(forest, tree, 1, forest.height, sizeLimit);
  }
}
