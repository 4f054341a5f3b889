import { readFileSync } from "node:fs";
import { corePlugin, createRegistry, fromSpec, toMatrix } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { affinityPropagation } from "./clusters/affinity-propagation.js";
import { batchPlugin, decisionFunction, KNN, normalizedScores } from "./index.js";

const peers = JSON.parse(readFileSync(new URL("../fixtures/peers.json", import.meta.url), "utf8"));
const registry = createRegistry(corePlugin, batchPlugin);

for (const { peer, type, config, training, new: fresh, attributes } of peers.cases) {
  test(`${type} ${JSON.stringify(config).slice(0, 70)} equals ${peer}`, () => {
    const detector = fromSpec({ type, config }, registry).fit(peers.train);
    expectClose(detector.trainingScores, training, 1e-7);
    if (fresh) expectClose(detector.scoreNew(peers.new), fresh, 1e-7);
    for (const [name, expected] of Object.entries(attributes)) {
      const attribute = detector.model[name];
      const value = typeof attribute === "function" ? attribute(toMatrix(peers.new)) : attribute;
      expectClose(typeof value === "number" ? [value] : value.rows ? value.values : value, [expected].flat(2), 1e-7);
    }
  });
}

test("normalised scores and contamination labels equal kenchi's", () => {
  const detector = KNN({ contamination: 0.1 }).fit(peers.train);
  expectClose(normalizedScores(detector), peers.normalized);
  expect([...detector.training.labels]).toEqual(peers.labels);
  expect(Array.from(decisionFunction(detector), (value) => Number(value < 0))).toEqual(peers.labels);
});

test("affinity propagation equals scikit-learn's", () => {
  const labels = affinityPropagation(toMatrix(peers.affinity.similarities), {
    damping: 0.5,
    maxIter: 200,
    convergenceIter: 15,
  });
  expect([...labels]).toEqual(peers.affinity.labels);
});
