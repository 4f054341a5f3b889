import { corePlugin, createRegistry } from "@tsad/core";
import { conformanceChecks } from "@tsad/core/testing";
import { testConformance } from "tsad-tooling/testing";
import { deepGpuPlugin } from "./index.js";

// Training gives the same weights only for one number of shards, which otherwise follows the threads.
testConformance(
  conformanceChecks(deepGpuPlugin, createRegistry(corePlugin, deepGpuPlugin), {
    LSTMAD: { config: { contextLength: 8, hiddenSize: 8, epochs: 3, dropout: 0.1, shards: 2 } },
    SPRTTandem: { config: { orderSprt: 2, widthLstm: 8, numIter: 60, batchSize: 8, learningRate: 0.02, shards: 2 } },
  }),
);
