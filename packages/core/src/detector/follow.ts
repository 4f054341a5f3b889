import { isComplete, type Matrix, rowOf } from "../data/matrix.js";
import { type Contributions, type ModelScores, type StreamModel, stepModel } from "./models.js";
import { extraColumn, NORMAL, unscored } from "./results.js";

/** Runs a fitted model's live stream over a block. `needsExplanation` picks the rows to explain before they are learned. */
export function followRows(
  stream: StreamModel,
  data: Matrix,
  acceptsMissing: boolean,
  needsExplanation?: (score: number, label: number | undefined) => boolean,
): ModelScores {
  const scored = unscored(data.rows);
  const explanations = new Map<number, Contributions>();
  for (let i = 0; i < data.rows; i++) {
    const row = rowOf(data, i);
    if (!acceptsMissing && !isComplete(row)) continue;
    const time = data.times ? data.times[i] : Number.NaN;
    const explains = needsExplanation && stream.explain;
    const result = explains ? stream.score(row, time) : stepModel(stream, row, time);
    const { score, label, threshold, extras } = typeof result === "number" ? { score: result } : result;
    if (explains) {
      if (needsExplanation(score, label)) explanations.set(i, explains.call(stream, row, time));
      stream.learn(row, time);
    }
    scored.scores[i] = score;
    scored.labels[i] = label ?? NORMAL;
    scored.thresholds[i] = threshold ?? Number.NaN;
    for (const name in extras) extraColumn(scored, name)[i] = extras[name];
  }
  return { ...scored, explain: (row) => explanations.get(row) };
}
