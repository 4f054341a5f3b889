export { Cube, type CubeColumns } from "./cube.js";
export { type ExplainOptions, explainSlices } from "./explain-slices.js";
export type { NormalModel } from "./normal-model.js";
export type { Cause, SliceExplanation } from "./results.js";
