export { Cube, type CubeColumns } from "./cube.js";
export { explainIncident } from "./explain-incident.js";
export { explainLabels, type LabelledValue } from "./explain-labels.js";
export { type ExplainOptions, explainSlices } from "./explain-slices.js";
export type { NormalModel } from "./normal-model.js";
export { type Origin, type OriginRanking, rankOrigins } from "./rank-origins.js";
export type { Cause, SliceExplanation } from "./results.js";
export { seriesToWatch } from "./watch-list.js";
export { describeExplanation, formatAmount, sliceName } from "./words.js";
