import {
  type Detector,
  type DetectorTable,
  decodeState,
  encodeState,
  type Json,
  type KeyedState,
  type Saved,
  type StateStore,
  saveState,
} from "@tsad/core";
import type { Checkpoint } from "./stage.js";

const DETECTOR = "detector";

/** A pipeline's state in one partition of the state topic. A key's record has a field for each table that holds it. */
export class PartitionStore implements StateStore {
  /** The fields that no table has decoded yet. */
  readonly #asleep = new Map<string, Record<string, Json>>();
  readonly #tables = new Map<string, Map<string, unknown>>();
  readonly #changed = new Set<string>();

  /** It takes the records out of `saved`. */
  constructor(saved: Map<string, Buffer>) {
    for (const [key, record] of saved) {
      this.#asleep.set(key, JSON.parse(String(record)));
      saved.delete(key);
    }
  }

  get changedKeys(): number {
    return this.#changed.size;
  }

  table<Value>(name: string): KeyedState<Value> {
    const table = this.#open<Value>(name, (_key, state) => state as Value);
    for (const key of this.#asleep.keys()) table.get(key);
    return table;
  }

  /** A key's is built at its first record here, so a restore decodes only the keys in use. */
  detectors(restore: (key: string, saved: Saved) => Detector): DetectorTable {
    return this.#open(DETECTOR, (key, state) => restore(key, state as Saved));
  }

  /** The records of the keys that have changed since the last call. */
  takeChanged(): Checkpoint["changed"] {
    const changed = Array.from(this.#changed, (key) => [key, this.#recordOf(key)] as const);
    this.#changed.clear();
    return changed;
  }

  #open<Value>(name: string, revive: (key: string, state: unknown) => Value): KeyedState<Value> {
    const values = (this.#tables.get(name) ?? new Map()) as Map<string, Value>;
    this.#tables.set(name, values);
    return {
      get: (key) => {
        const known = values.get(key);
        const field = known === undefined ? this.#takeField(key, name) : undefined;
        return field === undefined ? known : values.set(key, revive(key, decodeState(field))).get(key);
      },
      set: (key, value) => {
        if (!values.has(key)) this.#takeField(key, name);
        values.set(key, value);
        this.#changed.add(key);
      },
      delete: (key) => {
        if (values.delete(key) || this.#takeField(key, name) !== undefined) this.#changed.add(key);
      },
      entries: () => values,
    };
  }

  #takeField(key: string, name: string): Json | undefined {
    const record = this.#asleep.get(key);
    const field = record?.[name];
    if (!record || field === undefined) return undefined;
    delete record[name];
    if (Object.keys(record).length === 0) this.#asleep.delete(key);
    return field;
  }

  #recordOf(key: string): string | null {
    const record = { ...this.#asleep.get(key) };
    for (const [name, values] of this.#tables) {
      const value = values.get(key);
      if (value !== undefined) record[name] = encodeState(name === DETECTOR ? saveState(value as Detector) : value);
    }
    return Object.keys(record).length > 0 ? JSON.stringify(record) : null;
  }
}
