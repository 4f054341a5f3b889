import { isComplete, type Matrix, rowOf } from "../data/matrix.js";
import { setBandRow, unknownBand, unknownRowBand } from "./band.js";
import { type Contributions, type ModelScores, type StreamModel, stepModel, type Verdict } from "./models.js";
import { NORMAL, recordDetails, unscored } from "./results.js";

export interface Following {
  acceptsMissing: boolean;
  hasBand: boolean;
  /** The cutoff that the band is for; NaN for the model's own. */
  cutoff: number;
  /** Picks the rows to explain before they are learned. */
  needsExplanation?: (score: number, label: number | undefined) => boolean;
}

/** Runs a fitted model's live stream over a block. */
export function followRows(stream: StreamModel, data: Matrix, following: Following): ModelScores {
  const { acceptsMissing, hasBand, cutoff, needsExplanation } = following;
  const band = hasBand ? unknownBand(data.width, data.rows) : undefined;
  const scored = { ...unscored(data.rows), ...band };
  const next = unknownRowBand(data.width);
  const explanations = new Map<number, Contributions>();
  const explains = needsExplanation && stream.explain;
  for (let i = 0; i < data.rows; i++) {
    const row = rowOf(data, i);
    if (!acceptsMissing && !isComplete(row)) continue;
    const time = data.times ? data.times[i] : Number.NaN;
    if (band && stream.band) {
      stream.band(next, 0, cutoff, row, time);
      setBandRow(band, i, next);
    }
    const result = explains ? stream.score(row, time) : stepModel(stream, row, time);
    const verdict: Verdict = typeof result === "number" ? { score: result } : result;
    if (explains) {
      if (needsExplanation(verdict.score, verdict.label)) explanations.set(i, explains.call(stream, row, time));
      stream.learn(row, time);
    }
    scored.scores[i] = verdict.score;
    scored.labels[i] = verdict.label ?? NORMAL;
    scored.thresholds[i] = verdict.threshold ?? Number.NaN;
    recordDetails(scored, i, verdict);
  }
  return { ...scored, explain: (row) => explanations.get(row) };
}
