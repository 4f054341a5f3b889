import {
  type Blueprint,
  type Explanation,
  type Matrix,
  NORMAL,
  OUTLIER,
  type Prediction,
  RingBuffer,
  rowOf,
  type Saved,
  type Scored,
  type StreamingDetector,
  saveState,
  unscored,
} from "@tsad/core";
import type { IncrementalLofModel } from "@tsad/streaming";
import { Refusal } from "../refusal.js";
import type { Policy } from "../settings.js";
import type { Replayable } from "../store/journalled-models.js";
import { isConfirmed } from "./lone-value.js";
import { PointAges, type PointAgesState } from "./point-ages.js";

export type TimedRows = Matrix & { times: Float64Array };
export type EntityEntry =
  | { rows: TimedRows; policy: Policy; isSilenced?: boolean }
  | { expireBefore: number }
  /** Those of the entity that it has replaced. */
  | { counts: Pick<Entity, "points" | "outliers" | "latest"> };

export interface Collected {
  scored: Scored;
  features: readonly string[];
  /** By flagged row, the last normal vector before it. */
  norms: Map<number, number[] | null>;
}

export interface EntityState {
  detector: Saved;
  width: number;
  points: number;
  outliers: number;
  latest: number;
  norm?: Float64Array;
  recent?: Float64Array;
  ages: PointAgesState;
}

const RECENT_POINTS = 256;
const RECENT_FEATURES = 8;
/** A recent point is its time, score, threshold and label, and then its first features. */
export const RECENT_LEAD = 4;
/** SOD only stores its first three points, whatever the settings. */
const ALWAYS_STORED = 3;

/** One named stream with its detector, under SOD's rules for what is learned and kept. It is the pipeline's detect stage. */
export class Entity implements Replayable<EntityEntry, Collected | undefined> {
  readonly type: string;
  points: number;
  outliers: number;
  /** The newest time of any point. */
  latest: number;
  recent: RingBuffer | undefined;
  readonly #detector: StreamingDetector;
  readonly #ages: PointAges;
  #width: number;
  #norm: Float64Array | undefined;

  /** `isDefault` says that the detector is the default LOF, and not one that the user chose. */
  constructor(
    blueprint: Blueprint<StreamingDetector>,
    readonly isDefault: boolean,
    state?: EntityState,
  ) {
    this.type = blueprint.part.type;
    this.#detector = blueprint.build({ saved: state?.detector });
    this.#ages = new PointAges(state?.ages);
    this.#width = state?.width ?? 0;
    this.#norm = state?.norm;
    this.points = state?.points ?? 0;
    this.outliers = state?.outliers ?? 0;
    this.latest = state?.latest ?? -Infinity;
    if (state?.recent) this.recent = this.#openRecent(state.recent);
  }

  /** How many points the model holds, where it is LOF. */
  get stored(): number | null {
    return this.#lof?.size ?? null;
  }

  hasOlderThan(cutoff: number): boolean {
    return this.#lof !== undefined && !this.#ages.olderThan(this.#lof, cutoff).next().done;
  }

  predict(rows: TimedRows, policy: Policy): Prediction[] {
    this.checkWidth(rows.width);
    return Array.from(rows.times, (time, row) =>
      this.#confirm(this.#detector.predict(rowOf(rows, row), time), rowOf(rows, row), policy),
    );
  }

  apply(entry: EntityEntry): Collected | undefined {
    if ("rows" in entry) return entry.isSilenced ? this.#count(entry.rows) : this.#collect(entry.rows, entry.policy);
    const lof = this.#lof;
    if ("counts" in entry) Object.assign(this, entry.counts);
    else if (lof) for (const id of this.#ages.olderThan(lof, entry.expireBefore)) lof.remove(id);
    return undefined;
  }

  save(): EntityState {
    const { points, outliers, latest } = this;
    return {
      detector: saveState(this.#detector),
      width: this.#width,
      points,
      outliers,
      latest,
      norm: this.#norm,
      recent: this.recent?.toArray(),
      ages: this.#ages.save(),
    };
  }

  get #lof(): IncrementalLofModel | undefined {
    return this.type === "IncrementalLOF" && this.#detector.features.length > 0
      ? (this.#detector.model as IncrementalLofModel)
      : undefined;
  }

  #openRecent(saved?: Float64Array): RingBuffer {
    return new RingBuffer(RECENT_POINTS, RECENT_LEAD + Math.min(RECENT_FEATURES, this.#width), saved);
  }

  checkWidth(width: number): void {
    if (this.#width > 0 && width !== this.#width)
      throw new Refusal(400, `the vectors have ${width} values, but this entity's have ${this.#width}`);
  }

  /** For rows that are neither judged nor learnt. */
  #count(rows: TimedRows): Collected {
    this.checkWidth(rows.width);
    this.#width = rows.width;
    this.recent ??= this.#openRecent();
    this.points += rows.rows;
    this.latest = rows.times.reduce((latest, time) => Math.max(latest, time), this.latest);
    return { scored: unscored(rows.rows), norms: new Map(), features: this.#detector.features };
  }

  #collect(rows: TimedRows, policy: Policy): Collected {
    this.checkWidth(rows.width);
    this.#width = rows.width;
    this.recent ??= this.#openRecent();
    const isPlain = policy.append === "all" && this.type !== "IncrementalLOF";
    const scored = isPlain ? this.#detector.process(rows, { explain: true }) : unscored(rows.rows);
    const explanations = new Map<number, Explanation>();
    if (!isPlain) scored.explain = (row) => explanations.get(row);
    const { scores, thresholds, labels } = scored;
    const norms: Collected["norms"] = new Map();
    for (const [row, time] of rows.times.entries()) {
      const vector = rowOf(rows, row);
      if (!isPlain) {
        const { score, threshold, label, explanation } = this.#step(vector, time, policy);
        scores[row] = score;
        thresholds[row] = threshold;
        labels[row] = label;
        if (explanation) explanations.set(row, explanation);
      }
      if (labels[row] === OUTLIER && this.points < policy.skip) labels[row] = NORMAL;
      const isOutlier = labels[row] === OUTLIER;
      if (isOutlier) norms.set(row, this.#norm ? [...this.#norm] : null);
      else this.#norm = vector;
      this.recent.pushRow([
        time,
        scores[row],
        thresholds[row],
        Number(isOutlier),
        ...vector.subarray(0, RECENT_FEATURES),
      ]);
      this.latest = Math.max(this.latest, time);
      this.points++;
    }
    // A view would keep the whole request in memory.
    this.#norm = this.#norm?.slice();
    this.outliers += norms.size;
    return { scored, norms, features: this.#detector.features };
  }

  #step(vector: Float64Array, time: number, policy: Policy): Prediction & { explanation?: Explanation } {
    const { append, skip, keep } = policy;
    if (append !== "all" && this.points >= Math.max(ALWAYS_STORED, skip)) {
      const judged = this.#confirm(this.#detector.predict(vector, time), vector, policy);
      if (judged.label === OUTLIER)
        return this.#lof ? judged : { ...judged, explanation: this.#detector.explain(vector, time) };
      // A model that is not ready must go on learning, or it never would be.
      if (append === "none" && !Number.isNaN(judged.score)) return judged;
    }
    const prediction = this.#detector.step(vector, time);
    const lof = this.#lof;
    if (lof) this.#ages.note(lof, time);
    while (lof && keep > 0 && lof.size > keep) lof.remove(lof.oldestId as number);
    return this.#confirm(prediction, vector, policy);
  }

  #confirm(prediction: Prediction, vector: Float64Array, { confirms }: Policy): Prediction {
    const { recent } = this;
    if (prediction.label !== OUTLIER || vector.length > 1 || !confirms || !this.isDefault || !recent) return prediction;
    const normal = Array.from({ length: recent.size }, (_, i) =>
      recent.at(i, RECENT_LEAD - 1) ? [] : recent.at(i, RECENT_LEAD),
    ).flat();
    return isConfirmed(vector[0], prediction.score, normal) ? prediction : { ...prediction, label: NORMAL };
  }
}
