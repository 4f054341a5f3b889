import { singleRow } from "../data/matrix.js";
import { blueprintOf, saveState } from "../spec/blueprint.js";
import type { Saved } from "../spec/types.js";
import { bandOf, mapBand } from "./band.js";
import type { BatchDetector } from "./batch-detector.js";
import type { Detector } from "./define-detector.js";
import { type Explanation, type Label, MISSING, type Prediction, type Scored } from "./results.js";
import { cloneWithState } from "./whole-series.js";

/** A detector as a wrapper drives it in a stream. A streaming detector is one already. */
export interface RowByRow {
  readonly features: readonly string[];
  predict(row: Float64Array, time: number): Prediction;
  step(row: Float64Array, time: number): Prediction;
  learn(row: Float64Array, time: number): void;
  explain(row: Float64Array, time: number): Explanation;
  save(): unknown;
}

/** @internal */
export function predictionAt(scored: Scored, row: number, modelId: string): Prediction {
  const extras = Object.entries(scored.extras).map(([name, values]) => [name, values[row]]);
  const label = (scored.labels[row] ?? MISSING) as Label;
  const prediction: Prediction = { modelId, score: scored.scores[row], label, threshold: scored.thresholds[row] };
  const band = bandOf(scored);
  const gap = scored.gaps?.find((each) => each.row === row);
  if (extras.length > 0) prediction.extras = Object.fromEntries(extras);
  if (gap) prediction.gap = { start: gap.start, end: gap.end };
  return band ? { ...prediction, ...mapBand(band, (values) => values[row]) } : prediction;
}

function followFitted(detector: BatchDetector): Omit<RowByRow, "save"> {
  const step = (row: Float64Array, time: number): Prediction =>
    predictionAt(detector.process(singleRow(row, time)), 0, detector.modelId);
  return {
    features: detector.features,
    predict: (row, time) => predictionAt(detector.peek(singleRow(row, time)), 0, detector.modelId),
    step,
    learn: step,
    explain: (row) => detector.explain(row),
  };
}

/** A live stream on a copy of a trained detector; nothing if it needs whole series. `state` is what `save` returned. */
export function rowByRow(trained: Detector, state?: unknown): RowByRow | undefined {
  if (trained.mode === "batch" && !trained.canStream) return undefined;
  const detector = state ? blueprintOf(trained).build({ saved: state as Saved }) : cloneWithState(trained);
  const save = (): Saved => saveState(detector);
  if (detector.mode === "batch") return { ...followFitted(detector), save };
  return {
    features: detector.features,
    predict: (row, time) => detector.predict(row, time),
    step: (row, time) => detector.step(row, time),
    learn: (row, time) => detector.learn(row, time),
    explain: (row, time) => detector.explain(row, time),
    save,
  };
}
