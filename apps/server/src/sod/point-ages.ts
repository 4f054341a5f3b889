import { grown } from "@tsad/core";
import type { IncrementalLofModel } from "@tsad/streaming";

export interface PointAgesState {
  firstId: number;
  times: Float64Array;
}

/** When each point of a LOF model was created. Its ids count up from 0, so a position stands for an id. */
export class PointAges {
  #firstId: number;
  #times: Float64Array;
  #count: number;

  constructor(state?: PointAgesState) {
    this.#firstId = state?.firstId ?? 0;
    this.#times = state?.times ?? new Float64Array(0);
    this.#count = this.#times.length;
  }

  /** Call after each row that the model learns. */
  note(model: IncrementalLofModel, time: number): void {
    if (!model.has(this.#firstId + this.#count)) return;
    if (this.#count === this.#times.length) {
      this.#forgetRemoved(model);
      if (this.#count >= 0.9 * this.#times.length) this.#times = grown(this.#times, Math.ceil(1.25 * this.#count) + 16);
    }
    this.#times[this.#count++] = time;
  }

  /** The ids of stored points from before a time. */
  *olderThan(model: IncrementalLofModel, cutoff: number): Generator<number> {
    for (let i = 0; i < this.#count; i++)
      if (this.#times[i] < cutoff && model.has(this.#firstId + i)) yield this.#firstId + i;
  }

  save(): PointAgesState {
    return { firstId: this.#firstId, times: this.#times.subarray(0, this.#count) };
  }

  #forgetRemoved(model: IncrementalLofModel): void {
    const gone = Math.min(this.#count, (model.oldestId ?? Infinity) - this.#firstId);
    this.#times.copyWithin(0, gone, this.#count);
    this.#firstId += gone;
    this.#count -= gone;
  }
}
