import { corePlugin, createRegistry } from "@tsad/core";
import { checksOfSpec, conformanceChecks } from "@tsad/core/testing";
import { testConformance } from "tsad-tooling/testing";
import { describe } from "vitest";
import { batchPlugin, MatrixProfile } from "./index.js";

const registry = createRegistry(corePlugin, batchPlugin);
/** These keep a small table on one thread. */
const CHEAP = ["OneTimeSampling", "MiniBatchKMeans", "IsolationForest", "GMM", "HBOS", "ECOD"];

testConformance(
  conformanceChecks(
    batchPlugin.filter((part) => part !== MatrixProfile),
    registry,
    {
      ...Object.fromEntries(CHEAP.map((type) => [type, { threadRows: 20_000 }])),
      PCA: { threadRows: 100_000 },
      SparseStructureLearning: { config: { alpha: 0.5, maxIter: 1 }, threadRows: 20_000 },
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
