import {
  type Blueprint,
  type Matrix,
  OUTLIER,
  type Prediction,
  RingBuffer,
  rowOf,
  type Saved,
  type StreamingDetector,
  saveState,
} from "@tsad/core";
import type { IncrementalLofModel } from "@tsad/streaming";
import { Refusal } from "../refusal.js";
import type { Policy } from "../settings.js";
import type { Replayable } from "../store/journalled-models.js";
import { PointAges, type PointAgesState } from "./point-ages.js";

export type TimedRows = Matrix & { times: Float64Array };
export type EntityEntry = { rows: TimedRows; policy: Policy } | { expireBefore: number };

export interface Outlier {
  row: number;
  score: number;
  /** The last normal vector before it. */
  norm: number[] | null;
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

/** One named stream with its detector. */
export class Entity implements Replayable<EntityEntry, Outlier[]> {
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

  constructor(blueprint: Blueprint<StreamingDetector>, state?: EntityState) {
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

  predict(rows: TimedRows): Prediction[] {
    this.#checkWidth(rows);
    return Array.from(rows.times, (time, row) => this.#detector.predict(rowOf(rows, row), time));
  }

  apply(entry: EntityEntry): Outlier[] {
    if ("rows" in entry) return this.#collect(entry.rows, entry.policy);
    const lof = this.#lof;
    if (lof) for (const id of this.#ages.olderThan(lof, entry.expireBefore)) lof.remove(id);
    return [];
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

  #checkWidth({ width }: Matrix): void {
    if (this.#width > 0 && width !== this.#width)
      throw new Refusal(400, `the vectors have ${width} values, but this entity's have ${this.#width}`);
  }

  #collect(rows: TimedRows, policy: Policy): Outlier[] {
    this.#checkWidth(rows);
    this.#width = rows.width;
    this.recent ??= this.#openRecent();
    const found: Outlier[] = [];
    for (const [row, time] of rows.times.entries()) {
      const vector = rowOf(rows, row);
      const { score, threshold, label } = this.#step(vector, time, policy);
      const isOutlier = label === OUTLIER && this.points >= policy.skip;
      if (isOutlier) found.push({ row, score, norm: this.#norm ? [...this.#norm] : null });
      else this.#norm = vector;
      if (row >= rows.rows - RECENT_POINTS)
        this.recent.pushRow([time, score, threshold, Number(isOutlier), ...vector.subarray(0, RECENT_FEATURES)]);
      this.latest = Math.max(this.latest, time);
      this.points++;
    }
    // A view would keep the whole request in memory.
    this.#norm = this.#norm?.slice();
    this.outliers += found.length;
    return found;
  }

  #step(vector: Float64Array, time: number, { append, skip, keep }: Policy): Prediction {
    if (append !== "all" && this.points >= Math.max(ALWAYS_STORED, skip)) {
      const judged = this.#detector.predict(vector, time);
      // A model that is not ready must go on learning, or it never would be.
      if (judged.label === OUTLIER || (append === "none" && !Number.isNaN(judged.score))) return judged;
    }
    const prediction = this.#detector.step(vector, time);
    const lof = this.#lof;
    if (lof) this.#ages.note(lof, time);
    while (lof && keep > 0 && lof.size > keep) lof.remove(lof.oldestId as number);
    return prediction;
  }
}
