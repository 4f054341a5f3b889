import { toSpec } from "@tsad/core";
import { expect, test } from "vitest";
import { prunerOf, readSettings } from "../sprt/settings.js";
import { registry } from "./originals.support.js";

const read = (config) => readSettings(Object.entries(config), registry);

test("the documented entries of its config can be pasted", () => {
  const { settings, space } = read({
    MODEL_BACKBONE: "LSTM",
    ACTIVATION_OUTPUT: "B2Bsqrt",
    LLLR_VERSION: "LSEL",
    PARAM_LLR_LOSS: 0.7,
    PARAM_MULTIPLET_LOSS: 0.3,
    EXP_PHASE: "tuning",
    NUM_TRIALS: 4,
    IS_SAVE_FIGURE: false,
    SPACE_ORDER_SPRT: { PARAM_SPACE: "int", LOW: 0, HIGH: 5, STEP: 1, LOG: false },
  });
  expect(settings).toMatchObject({ paramLlrLoss: 0.7, expPhase: "tuning", numTrials: 4, isSaveFigure: false });
  expect(space.orderSprt).toMatchObject({ low: 0, high: 5 });
});

test.each(["Median", "Percentile", "Hyperband", "SuccessiveHalving", "Threshold", "Patient"])(
  "PRUNER_NAME takes Optuna's %s",
  (name) => {
    for (const PRUNER_NAME of [name.toLowerCase(), `${name}Pruner`])
      expect(toSpec(prunerOf(read({ PRUNER_NAME }).settings)).type).toBe(`${name}Pruner`);
  },
);

test.each(["None", null, "NopPruner"])("PRUNER_NAME %j prunes nothing", (PRUNER_NAME) => {
  expect(prunerOf(read({ PRUNER_NAME }).settings)).toBeUndefined();
});
