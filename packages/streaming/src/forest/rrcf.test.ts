import { mean, SeededRandom } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { claimArena } from "../arena.js";
import { RRCF } from "../index.js";
import { CutTree } from "./cut-tree.js";

test("copies share a leaf, score 0, and are all displaced by a stranger", () => {
  const forest = RRCF({ numTrees: 3 });
  forest.process(Array.from({ length: 10 }, () => [1, 1]));
  expect(forest.model.save().trees.map(({ used }) => used)).toEqual([1, 1, 1]);
  expect([forest.score([1, 1]), forest.score([5, 5])]).toEqual([0, 10]);
});

test("the score is the expectation over all cuts", () => {
  // With 0 and 1 stored, a cut parts 4 from both with chance 3/4 and displaces 2; else 4 displaces the 1 alone.
  const forest = RRCF({ numTrees: 1, shingleSize: 1, outputAfter: 2 });
  forest.process([0, 1]);
  expectClose([forest.score(4)], [0.75 * 2 + 0.25 * 1]);
});

/** Checks masses and boxes below a node, and gives its points. */
function pointsBelow({ links, boxes }, node) {
  const [feature, left, right, mass] = links.subarray(8 * node);
  const box = [...boxes.subarray(4 * node, 4 * node + 4)];
  if (feature < 0) return Array.from({ length: mass }, () => [box[0], box[2]]);
  const points = [left, right].flatMap((child) => pointsBelow({ links, boxes }, child));
  const columns = [0, 1].map((j) => points.map((point) => point[j]));
  expect([mass, ...box]).toEqual([points.length, ...columns.flatMap((xs) => [Math.min(...xs), Math.max(...xs)])]);
  return points;
}

test("a tree holds exactly its points, with tight boxes, through insertions and deletions", () => {
  const random = new SeededRandom(4);
  const tree = new CutTree(claimArena(), 2, 30);
  const stored = [];
  for (let step = 0; step < 600; step++) {
    if (stored.length === 30 || (stored.length > 0 && random.uniform() < 0.45)) {
      tree.remove(stored.splice(random.integer(stored.length), 1)[0].leaf);
    }
    const point = [random.integer(6), random.integer(6)];
    stored.push({ point, leaf: tree.insert(Float64Array.from(point), random) });
    const state = tree.save();
    if (step % 10 === 0) expect(pointsBelow(state, state.root).sort()).toEqual(stored.map((each) => each.point).sort());
  }
});

test("the reservoir forgets at its rate", () => {
  const scoreOfOld = (timeDecay) => {
    const forest = RRCF({ numTrees: 10, treeSize: 32, shingleSize: 1, timeDecay });
    forest.process(Array.from({ length: 2000 }, (_, i) => (i < 1000 ? 0 : 50) + Math.sin(i)));
    return mean([0, 0.5].map((value) => forest.score(value)));
  };
  expect(scoreOfOld(0)).toBeLessThan(8);
  expect(scoreOfOld(0.02)).toBeGreaterThan(25);
});
