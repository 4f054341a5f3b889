import { corePlugin, createRegistry } from "@tsad/core";
import { checksOfSpec, conformanceChecks } from "@tsad/core/testing";
import { testConformance } from "tsad-tooling/testing";
import { describe } from "vitest";
import { streamingPlugin } from "./index.js";

const registry = createRegistry(corePlugin, streamingPlugin);
const blind = "it ignores the data";

testConformance(
  conformanceChecks(streamingPlugin, registry, {
    KNNCAD: { config: { probationaryPeriod: 150 } },
    RRCF: { config: { numTrees: 8, treeSize: 64 } },
    XStream: { config: { nChains: 20 } },
    ExactStorm: { config: { windowSize: 300 } },
    LoOP: { config: { windowSize: 150 } },
    IncrementalLOF: { config: { windowSize: 100, nNeighbors: 5 } },
    Random: { skip: { "higher is more anomalous": blind, explainable: blind } },
  }),
);

const wide = { "a thousand features": "the default options cover it" };
const variants = {
  "a window of cut trees": {
    type: "RRCF",
    config: { numTrees: 8, treeSize: 64, sampling: "window", shingleSize: 2, scoring: "depth" },
  },
  "tails of a window": { type: "SPOT", config: { globalMemory: false, backMeanLen: 0, windowLen: 100 } },
  "an odd number of cuts": { type: "StreamingLODA", config: { nRandomCuts: 33 } },
  "a DBSCAN start": { type: "OutlierDenStream", config: { init: "dbscan", numberInitialSamples: 100, tp: "auto" } },
  "a scanned metric": { type: "IncrementalLOF", config: { windowSize: 40, nNeighbors: 3, p: 3 } },
  "windowed normalisation": { type: "Normalized", config: { isGlobal: false, holdOff: 3, detector: "HalfSpaceTrees" } },
};
for (const [name, spec] of Object.entries(variants)) {
  describe(name, () => testConformance(checksOfSpec(spec, registry, { skip: wide })));
}
