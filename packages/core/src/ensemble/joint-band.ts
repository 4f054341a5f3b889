import { type Band, unknownRowBand } from "../detector/band.js";
import { MISSING, type Prediction } from "../detector/results.js";
import { median } from "../stats/summary.js";

/** A member's prediction, with the columns that its band is about. */
export interface Member {
  prediction: Prediction;
  features: readonly string[];
}

/**
 * The median of the members' expected values, and the bounds that a value must pass for enough of them to flag it.
 * `quorum` is how many that takes of those that are ready. It is 0 where scores are combined, which leaves no bounds.
 */
export function jointBand(members: readonly Member[], features: readonly string[], quorum: number): Band<number> {
  const ready = members.filter(({ prediction }) => prediction.label !== MISSING);
  const band = unknownRowBand(features.length);
  for (const [j, name] of features.entries()) {
    const columns = ready.map((member) => (member.features[j] === name ? j : member.features.indexOf(name)));
    const known = (field: keyof Band): number[] =>
      ready
        .map((member, i) => member.prediction[field]?.[columns[i]] ?? Number.NaN)
        .filter((value) => !Number.isNaN(value))
        .sort((a, b) => a - b);
    band.expected[j] = median(known("expected"));
    band.lower[j] = known("lower").reverse()[quorum - 1] ?? Number.NaN;
    band.upper[j] = known("upper")[quorum - 1] ?? Number.NaN;
  }
  return band;
}
