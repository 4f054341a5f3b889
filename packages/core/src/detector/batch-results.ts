// From a batch model's scores to the results that a caller gets: labels, bands and explanations, on the caller's rows.
import { isComplete } from "../data/matrix.js";
import type { Threshold } from "../thresholds/threshold.js";
import type { Alarm } from "./alarm.js";
import { bandOf } from "./band.js";
import { toExplanation } from "./explain.js";
import { type ModelRows, scoredOnCallerRows } from "./model-rows.js";
import type { ModelScores } from "./models.js";
import { type Explanation, extraColumn, NORMAL, OUTLIER, type Scored, unscored } from "./results.js";

export interface Labelling {
  /** Without one, the model's own verdicts count. */
  criterion: Threshold | undefined;
  alarm: Alarm | undefined;
  /** Whether rows with a missing value reached the model, but must stay unscored. */
  hidesGaps: boolean;
  /** For a model that does not explain itself. `row` is one of the model's. */
  explain(row: number): Explanation;
}

/** The loop runs faster in a function of its own than within `labelledBy`. */
function eachFlagged(threshold: Threshold, scores: Float64Array): Int8Array {
  const labels = new Int8Array(scores.length);
  for (let row = 0; row < scores.length; row++) if (threshold.flags(scores[row])) labels[row] = OUTLIER;
  return labels;
}

/** Finite scores with the verdicts of a threshold that does not move. */
function labelledBy(threshold: Threshold, scores: Float64Array): Scored {
  const labels = eachFlagged(threshold, scores);
  const thresholds = new Float64Array(scores.length).fill(threshold.cutoff());
  return { scores, labels, thresholds, extras: Object.create(null), explain: () => undefined };
}

function labelledInTurn(result: ModelScores, { data }: ModelRows, { criterion, alarm, hidesGaps }: Labelling): Scored {
  const scored = unscored(data.rows);
  const fixedCutoff = criterion?.cutoff();
  for (let i = 0; i < data.rows; i++) {
    // A squared distance may overflow.
    const score = Math.min(result.scores[i], Number.MAX_VALUE);
    if (Number.isNaN(score) || (hidesGaps && !isComplete(data.values, i * data.width, (i + 1) * data.width))) continue;
    const cutoff = fixedCutoff ?? result.thresholds?.[i] ?? Number.NaN;
    const flagged = criterion ? criterion.flags(score) : result.labels?.[i] === OUTLIER;
    const raised = alarm ? alarm.step(flagged, score, cutoff, data.times?.[i]) : flagged;
    scored.scores[i] = score;
    scored.thresholds[i] = cutoff;
    scored.labels[i] = raised ? OUTLIER : NORMAL;
  }
  return scored;
}

/** Labels a model's results in its own order, which is that of time, and puts them on the caller's rows. */
export function presentResults(result: ModelScores, rows: ModelRows, labelling: Labelling): Scored {
  const { criterion, alarm, hidesGaps } = labelling;
  const isPlain = criterion && !alarm && !hidesGaps && isComplete(result.scores);
  const scored = isPlain ? labelledBy(criterion, result.scores) : labelledInTurn(result, rows, labelling);
  for (const [name, values] of Object.entries(result.extras ?? {})) extraColumn(scored, name).set(values);
  Object.assign(scored, result.bandAt?.(criterion?.cutoff()) ?? bandOf(result));
  if (result.gaps) scored.gaps = result.gaps;
  scored.explain = (row) => {
    if (Number.isNaN(scored.scores[row])) return undefined;
    const native = result.explain?.(row);
    return native ? toExplanation(native) : labelling.explain(row);
  };
  return scoredOnCallerRows(scored, rows);
}

/** The one cutoff that a model held all its scores against, if there is one. */
export function soleCutoff({ scores, thresholds }: ModelScores): number | undefined {
  const used = thresholds?.filter((_, row) => !Number.isNaN(scores[row]));
  return used?.every((cutoff) => cutoff === used[0]) ? used[0] : undefined;
}
