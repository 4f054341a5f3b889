import { isInputError, type Saved, saveState } from "@tsad/core";
import { type ConverterState, type Datum, DatumConverter, type SparseLofStore } from "@tsad/streaming";
import { Refusal } from "../refusal.js";
import type { Replayable } from "../store/journalled-models.js";
import type { JubatusConfig } from "./config.js";

export interface RowModelState {
  store: Saved;
  converter: ConverterState;
  nextId: number;
  ignored: number;
}

export type RowEntry =
  | { call: "add"; data: Datum[] }
  | { call: "update" | "overwrite"; id: string; datum: Datum }
  | { call: "remove"; id: string }
  | { call: "clear" }
  | { call: "load"; state: RowModelState };

export interface Written {
  id: string;
  /** NaN until there are enough rows. */
  score: number;
  stored: boolean;
}

/** Rows with ids, as a Jubatus anomaly server keeps them. */
export class RowModel implements Replayable<RowEntry, Written[]> {
  store!: SparseLofStore;
  nextId = 0;
  ignored = 0;
  #converter!: DatumConverter;

  constructor(
    private readonly config: JubatusConfig,
    state?: RowModelState,
  ) {
    this.#start(state);
  }

  score(datum: Datum): number {
    return this.store.score(this.#converter.convert(datum));
  }

  apply(entry: RowEntry): Written[] {
    if (entry.call === "remove") {
      this.#needsVectors("clear_row");
      this.store.remove(entry.id);
    } else if (entry.call === "clear") {
      this.#start();
    } else if (entry.call === "load") {
      this.#start(entry.state);
      this.nextId =
        1 +
        this.store.ids().reduce((largest, id) => (/^\d{1,15}$/.test(id) ? Math.max(largest, Number(id)) : largest), 0);
    } else if (entry.call === "add") {
      this.#check(entry.data);
      return entry.data.map((datum) => this.#write(this.#freshId(), datum, false));
    } else {
      if (entry.call === "update") this.#needsVectors("update_row");
      this.#check([entry.datum]);
      return [this.#write(entry.id, entry.datum, entry.call === "update")];
    }
    return [];
  }

  save(): RowModelState {
    return {
      store: saveState(this.store),
      converter: this.#converter.save(),
      nextId: this.nextId,
      ignored: this.ignored,
    };
  }

  #start(state?: RowModelState): void {
    this.store = this.config.store.build({ saved: state?.store });
    this.#converter = new DatumConverter(this.config.converter, state?.converter);
    this.nextId = state?.nextId ?? this.nextId;
    this.ignored = state?.ignored ?? 0;
  }

  /** An id that a client has taken through `update` is passed over, so that `add` never replaces a row. */
  #freshId(): string {
    while (this.store.has(String(this.nextId))) this.nextId++;
    return String(this.nextId++);
  }

  #needsVectors(method: string): void {
    if (this.config.method === "light_lof") throw new Refusal(400, `unsupported method (${method})`);
  }

  /** A bad row is refused before any is stored. */
  #check(data: Datum[]): void {
    try {
      for (const datum of data) this.#converter.convert(datum);
    } catch (error) {
      throw isInputError(error) ? new Refusal(400, error.message) : error;
    }
  }

  #write(id: string, datum: Datum, merges: boolean): Written {
    this.#converter.learn(datum);
    const features = this.#converter.convert(datum);
    const stored = this.store[merges ? "merge" : "set"](id, features, this.config.isSticky(id));
    if (!stored) this.ignored++;
    return { id, stored, score: stored ? this.store.scoreOf(id) : this.store.score(features) };
  }
}
