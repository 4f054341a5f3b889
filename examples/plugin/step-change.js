import { defineStreamingDetector, FixedThreshold, Type } from "@tsad/core";

export const StepChange = defineStreamingDetector({
  type: "StepChange",
  description: "The size of a step from the row before, over the usual size of a step.",
  tags: ["univariate", "context", "bounded"],
  options: Type.Object({
    memory: Type.Integer({
      default: 100,
      minimum: 2,
      maximum: 1e6,
      description: "How many steps the usual size rests on.",
    }),
  }),
  threshold: () => FixedThreshold({ cutoff: 8 }),

  create({ memory }, { state = { rows: 0, last: 0, usual: 0 } }) {
    return {
      score([value]) {
        if (state.rows < memory) return Number.NaN;
        const step = Math.abs(value - state.last);
        // The cap keeps a step after a constant stretch finite.
        return step === 0 ? 0 : Math.min(1000, step / state.usual);
      },
      learn([value]) {
        if (state.rows > 0) state.usual += (Math.abs(value - state.last) - state.usual) / state.rows;
        state.rows = Math.min(memory, state.rows + 1);
        state.last = value;
      },
      save: () => state,
    };
  },
});

export default [StepChange];
