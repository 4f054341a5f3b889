// A pipeline's state in the service's database. Every change is written at once, so it must be made within a commit.
import {
  type Blueprint,
  blueprintOf,
  type Detector,
  type DetectorTable,
  decodeState,
  encodeState,
  type KeyedState,
  type Matrix,
  type Saved,
  type StateStore,
  saveState,
} from "@tsad/core";
import type { Database } from "./database.js";
import type { JournalledModels, Replayable } from "./journalled-models.js";

/** Small values, all of which are in memory too. */
class WrittenThrough<Value> implements KeyedState<Value> {
  readonly #values = new Map<string, Value>();

  constructor(
    private readonly database: Database,
    private readonly name: string,
  ) {
    for (const { key, value } of database.all<{ key: string; value: string }>(
      "SELECT key, value FROM state WHERE name = ?",
      name,
    ))
      this.#values.set(JSON.parse(key), decodeState(JSON.parse(value)) as Value);
  }

  get size(): number {
    return this.#values.size;
  }

  get(key: string): Value | undefined {
    return this.#values.get(key);
  }

  set(key: string, value: Value): void {
    this.#values.set(key, value);
    this.database.run(
      "INSERT INTO state VALUES (?, ?, ?) ON CONFLICT (name, key) DO UPDATE SET value = excluded.value",
      this.name,
      JSON.stringify(key),
      JSON.stringify(encodeState(value)),
    );
  }

  delete(key: string): void {
    if (this.#values.delete(key))
      this.database.run("DELETE FROM state WHERE name = ? AND key = ?", this.name, JSON.stringify(key));
  }

  entries(): Iterable<[string, Value]> {
    return this.#values;
  }
}

/** A detector whose journal is its rows. */
export class ReplayedDetector implements Replayable<Matrix, void> {
  constructor(readonly detector: Detector) {}

  static of(blueprint: Blueprint<Detector>, saved?: Saved): ReplayedDetector {
    return new ReplayedDetector(blueprint.build({ saved }));
  }

  apply(rows: Matrix): void {
    this.detector.process(rows);
  }

  save(): Saved {
    return saveState(this.detector);
  }
}

export type DetectorJournal = JournalledModels<ReplayedDetector, Matrix, void>;

const configs = new WeakMap<Blueprint, string>();

function configOf(detector: Detector): string {
  const blueprint = blueprintOf(detector);
  const config = configs.get(blueprint) ?? JSON.stringify(blueprint.spec);
  configs.set(blueprint, config);
  return config;
}

export class SqliteStore implements StateStore {
  readonly #tables = new Map<string, WrittenThrough<never>>();

  constructor(
    private readonly database: Database,
    private readonly pipeline: string,
    private readonly journal: DetectorJournal,
  ) {}

  table<Value>(name: string): KeyedState<Value> & { size: number } {
    const table = this.#tables.get(name) ?? new WrittenThrough<never>(this.database, `${this.pipeline}/${name}`);
    this.#tables.set(name, table);
    return table as WrittenThrough<Value>;
  }

  /** Each is stored with its spec, and keeps that whatever the pipeline's is now. */
  detectors(): DetectorTable {
    const { journal } = this;
    return {
      get: (key) => journal.get(key)?.detector,
      set(key, detector, rows) {
        if (rows) journal.record(key, rows);
        else journal.replace(key, configOf(detector), new ReplayedDetector(detector), detector.features.length > 0);
      },
      delete: (key) => void journal.delete(key),
      entries: () => journal.inMemory().map(([key, { detector }]) => [key, detector]),
    };
  }
}
