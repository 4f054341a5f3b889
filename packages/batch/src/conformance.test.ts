import { corePlugin, createRegistry } from "@tsad/core";
import { checksOfSpec, conformanceChecks } from "@tsad/core/testing";
import { testConformance } from "tsad-tooling/testing";
import { describe } from "vitest";
import { batchPlugin, MatrixProfile } from "./index.js";

const registry = createRegistry(corePlugin, batchPlugin);

testConformance(
  conformanceChecks(
    batchPlugin.filter((part) => part !== MatrixProfile),
    registry,
    {
      SparseStructureLearning: { config: { alpha: 0.5, maxIter: 1 } },
      Windowed: { config: { windowSize: 3 } },
      Refit: { config: { detector: { type: "IsolationForest", config: { nEstimators: 30 } }, windowSize: 300 } },
    },
  ),
);

const variants = {
  "three Gaussians": { type: "GMM", config: { nComponents: 3, covarianceType: "diag" } },
  "a compact kernel": { type: "KDE", config: { kernel: "epanechnikov" } },
};
for (const [name, spec] of Object.entries(variants))
  describe(name, () => testConformance(checksOfSpec(spec, registry)));
