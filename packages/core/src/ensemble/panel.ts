import type { Contributions, Verdict } from "../detector/models.js";
import { type Explanation, MISSING, NORMAL, OUTLIER, type Prediction } from "../detector/results.js";
import { standardise } from "../detectors/standardise.js";
import { RunningMoments, type RunningMomentsState } from "../stats/moments.js";
import { argMax, finiteValues, mean } from "../stats/summary.js";
import type { Aggregation, LabelCodes } from "./aggregations.js";

export type Scale = "none" | "threshold" | "standard";

function hasOwnCodes({ normalLabel, outlierLabel, missingLabel }: LabelCodes): boolean {
  return normalLabel !== NORMAL || outlierLabel !== OUTLIER || missingLabel !== MISSING;
}

/** Puts the predictions of an ensemble's members on one scale and combines them. */
export class Panel {
  readonly #history: RunningMoments[];
  readonly #quorums: number[] = [];

  constructor(
    private readonly aggregation: Aggregation,
    private readonly scale: Scale,
    members: number,
    state?: RunningMomentsState[],
  ) {
    this.#history = Array.from({ length: members }, (_, member) => new RunningMoments(state?.[member]));
  }

  /** Whether `observe` has any effect. */
  get learns(): boolean {
    return this.scale === "standard";
  }

  observe(member: number, score: number): void {
    if (this.learns && !Number.isNaN(score)) this.#history[member].push(score);
  }

  /** A vote's score is the mean of the members' scores, so that rows can still be ranked. */
  combine(predictions: readonly Prediction[]): Verdict {
    const codes = this.aggregation.labels;
    const scaled = predictions.map((prediction, member) => this.#scaled(prediction, member));
    const { score, label, ...rest } = this.aggregation.apply(
      predictions.map((prediction, member) => ({
        ...prediction,
        score: scaled[member],
        label:
          codes &&
          { [NORMAL]: codes.normalLabel, [OUTLIER]: codes.outlierLabel, [MISSING]: codes.missingLabel }[
            prediction.label
          ],
      })),
    );
    const verdict: Verdict = { ...rest, sourcePredictions: undefined, score: score ?? mean(finiteValues(scaled)) };
    if (codes) verdict.label = label === codes.outlierLabel ? OUTLIER : NORMAL;
    if (rest.sourcePredictions) {
      verdict.sourcePredictions = predictions;
      verdict.extras = Object.fromEntries(
        predictions.map((each, member) => [`score_${member}_${each.modelId}`, each.score]),
      );
    }
    if (codes && hasOwnCodes(codes)) verdict.extras = { ...verdict.extras, label_code: label ?? codes.missingLabel };
    return verdict;
  }

  /** How many of the members that are ready must flag a row for the vote to; 0 where there is no vote. */
  quorum(predictions: readonly Prediction[]): number {
    const codes = this.aggregation.labels;
    const ready = predictions.filter(({ label }) => label !== MISSING);
    if (!codes) return 0;
    const passes = (votes: number): boolean => {
      const ballots = ready.map((each, i) => ({ ...each, label: i < votes ? codes.outlierLabel : codes.normalLabel }));
      return this.aggregation.apply(ballots).label === codes.outlierLabel;
    };
    this.#quorums[ready.length] ??= 1 + ready.findIndex((_, i) => passes(i + 1));
    return this.#quorums[ready.length];
  }

  /** The members' shares, weighted by their scaled scores. The reason comes from the member that scored highest. */
  explain(
    predictions: readonly Prediction[],
    features: readonly string[],
    explainMember: (member: number) => (Explanation & { features: readonly string[] }) | undefined,
  ): Contributions {
    const weights = predictions.map((prediction, member) => Math.max(0, this.#scaled(prediction, member)) || 0);
    const shares = new Float64Array(features.length);
    const columns = new Map(features.map((name, index) => [name, index]));
    const explanations = weights.map((weight, member) => (weight > 0 ? explainMember(member) : undefined));
    for (const [member, explanation] of explanations.entries()) {
      explanation?.features.forEach((name, index) => {
        shares[columns.get(name) ?? 0] += weights[member] * explanation.shares[index];
      });
    }
    return { shares, reason: explanations[argMax(weights)]?.reason };
  }

  save(): RunningMomentsState[] {
    return this.#history.map((moments) => moments.save());
  }

  #scaled({ score, threshold }: Prediction, member: number): number {
    if (this.scale === "none") return score;
    if (this.scale === "threshold") return threshold > 0 ? score / threshold : Number.NaN;
    const { count, mean: centre, deviation } = this.#history[member];
    return count < 2
      ? Number.NaN
      : Math.sign(score - centre) * standardise(Math.abs(score - centre), deviation, centre);
  }
}
