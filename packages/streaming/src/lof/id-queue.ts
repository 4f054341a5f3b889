import { grown, lowerBound } from "@tsad/core";
import { NO_SITE } from "./lof-graph.js";

export interface IdQueueState {
  next: number;
  ids: Float64Array;
  sites: Int32Array;
}

/** Rising ids with their sites, oldest first, in twelve bytes each. A removed entry stays until room is needed. */
export class IdQueue {
  #next: number;
  #ids: Float64Array;
  #sites: Int32Array;
  #head = 0;
  #end: number;

  constructor(state?: IdQueueState) {
    this.#next = state?.next ?? 0;
    this.#ids = state?.ids ?? new Float64Array(0);
    this.#sites = state?.sites ?? new Int32Array(0);
    this.#end = this.#ids.length;
  }

  get oldest(): number | undefined {
    while (this.#head < this.#end && this.#sites[this.#head] === NO_SITE) this.#head++;
    return this.#head < this.#end ? this.#ids[this.#head] : undefined;
  }

  push(site: number): number {
    if (this.#end === this.#ids.length) {
      this.#compact();
      const capacity = Math.max(this.#ids.length, 2 * this.#end + 8);
      this.#ids = grown(this.#ids, capacity);
      this.#sites = grown(this.#sites, capacity);
    }
    this.#ids[this.#end] = this.#next;
    this.#sites[this.#end++] = site;
    return this.#next++;
  }

  siteOf(id: number): number {
    const at = lowerBound(this.#ids, id, this.#end);
    return at < this.#end && this.#ids[at] === id ? this.#sites[at] : NO_SITE;
  }

  /** Moves a present id to another site; NO_SITE removes it. */
  set(id: number, site: number): void {
    this.#sites[lowerBound(this.#ids, id, this.#end)] = site;
  }

  save(): IdQueueState {
    this.#compact();
    return { next: this.#next, ids: this.#ids.subarray(0, this.#end), sites: this.#sites.subarray(0, this.#end) };
  }

  #compact(): void {
    let kept = 0;
    for (let at = this.#head; at < this.#end; at++) {
      if (this.#sites[at] === NO_SITE) continue;
      this.#ids[kept] = this.#ids[at];
      this.#sites[kept++] = this.#sites[at];
    }
    this.#head = 0;
    this.#end = kept;
  }
}
