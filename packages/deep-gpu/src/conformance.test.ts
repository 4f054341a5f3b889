import { corePlugin, createRegistry } from "@tsad/core";
import { conformanceChecks } from "@tsad/core/testing";
import { testConformance } from "tsad-tooling/testing";
import { deepGpuPlugin } from "./index.js";

testConformance(
  conformanceChecks(deepGpuPlugin, createRegistry(corePlugin, deepGpuPlugin), {
    LSTMAD: { config: { contextLength: 8, hiddenSize: 8, epochs: 3, dropout: 0.1 } },
    SPRTTandem: { config: { orderSprt: 2, widthLstm: 8, numIter: 60, batchSize: 8, learningRate: 0.02 } },
  }),
);
