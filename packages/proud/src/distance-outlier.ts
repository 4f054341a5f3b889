import {
  defineStreamingDetector,
  type ModelContext,
  NORMAL,
  OUTLIER,
  RingBuffer,
  type Static,
  type StreamModel,
  selectInPlace,
  TailThreshold,
  Type,
  type Verdict,
} from "@tsad/core";

const options = Type.Object({
  k: Type.Integer({ default: 10, minimum: 1, maximum: 1e6, description: "The fewest neighbours that an inlier has." }),
  R: Type.Optional(
    Type.Number({
      minimum: 0,
      description: "How near a neighbour is. Without it, the tail of the scores sets the threshold.",
    }),
  ),
  W: Type.Integer({ default: 1000, minimum: 2, maximum: 1e7, description: "Rows in the window." }),
  S: Type.Integer({ default: 1, minimum: 1, maximum: 1e7, description: "Rows by which the window moves." }),
});

interface State {
  rows: Float64Array;
  /** How far into its slide the next row is. */
  phase: number;
}

class DistanceOutlierModel implements StreamModel<State> {
  readonly #recent: RingBuffer;
  #phase: number;
  #sums = new Float64Array(0);

  constructor(
    private readonly settings: Static<typeof options>,
    { width, state }: ModelContext<State>,
  ) {
    this.#recent = new RingBuffer(settings.W - 1, width, state?.rows);
    this.#phase = state?.phase ?? 0;
  }

  score(row: Float64Array): number | Verdict {
    const { k, R, W, S } = this.settings;
    const recent = this.#recent;
    const count = Math.min(recent.size, W - S + this.#phase);
    if (count < k) return Number.NaN;
    if (this.#sums.length < 2 * k) this.#sums = new Float64Array(2 * k);
    const sums = this.#sums;
    let kept = 0;
    let limit = Number.MAX_VALUE;
    for (let i = recent.size - 1; i >= recent.size - count; i--) {
      let sum = 0;
      for (let j = 0; j < row.length && sum < limit; j++)
        sum += (row[j] - recent.at(i, j)) * (row[j] - recent.at(i, j));
      if (sum >= limit && kept >= k) continue;
      sums[kept++] = Math.min(sum, limit);
      if (kept < 2 * k) continue;
      limit = selectInPlace(sums, k - 1);
      kept = k;
    }
    const score = Math.sqrt(selectInPlace(sums.subarray(0, kept), k - 1));
    return R === undefined ? score : { score, threshold: R, label: score > R ? OUTLIER : NORMAL };
  }

  learn(row: Float64Array): void {
    this.#recent.pushRow(row);
    this.#phase = (this.#phase + 1) % this.settings.S;
  }

  save(): State {
    return { rows: this.#recent.toArray(), phase: this.#phase };
  }
}

/**
 * Judges each row once, as it arrives, among the earlier rows of its window; `detectOutliers` judges it again in every
 * later window. O(W) per row.
 * @see Knorr and Ng (1998), "Algorithms for Mining Distance-Based Outliers in Large Datasets"
 */
export const DistanceOutlier = defineStreamingDetector({
  type: "DistanceOutlier",
  description:
    "Distance to the k-th nearest row of a sliding window. Above R, the row has fewer than k neighbours and is an outlier.",
  tags: ["multivariate", "bounded", "shift-invariant"],
  options,
  aliases: { windowSize: "W", slide: "S", radius: "R", nNeighbors: "k" },
  check({ k, W, S }) {
    if (W % S !== 0) return `W (${W}) must be a multiple of S (${S}).`;
    return k > W - S ? `k (${k}) must be at most W − S (${W - S}), the rows before the first of a slide.` : undefined;
  },
  threshold: ({ R }) => (R === undefined ? TailThreshold() : undefined),
  create: (chosen, context: ModelContext<State>): StreamModel => new DistanceOutlierModel(chosen, context),
});
