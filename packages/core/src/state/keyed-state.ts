// Where a pipeline's stages keep what they know of each key: in memory, in SQLite or in Kafka.
import type { Matrix } from "../data/matrix.js";
import type { Detector } from "../detector/define-detector.js";
import type { Saved } from "../spec/types.js";

/** Values by key, as in a `Map`. Whoever changes a value sets it again, which is how a store knows what to write. */
export interface KeyedState<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value): void;
  delete(key: string): void;
  entries(): Iterable<[string, Value]>;
}

/** Detectors are large, so a store may build each at its first use, and journal its rows in place of its state. */
export interface DetectorTable extends KeyedState<Detector> {
  /** `rows` are all that the detector has processed since it was last set. */
  set(key: string, detector: Detector, rows?: Matrix): void;
}

/** The state of one pipeline. Its owner decides when changes become durable, and all of one step do so together. */
export interface StateStore {
  /** Small values of plain data, as `encodeState` takes. */
  table<Value>(name: string): KeyedState<Value>;
  detectors(restore: (key: string, saved: Saved) => Detector): DetectorTable;
}

/**
 * State that lasts as long as the process. Give the same store to a later pipeline to go on from there.
 *
 * @example
 * const state = new MemoryStore();
 * await runPipeline(monday, detectors, writers, { state });
 * await runPipeline(tuesday, detectors, writers, { state });
 */
export class MemoryStore implements StateStore {
  readonly tables = new Map<string, Map<string, unknown>>();
  readonly #detectors = new Map<string, Detector>();

  table<Value>(name: string): KeyedState<Value> {
    const table = this.tables.get(name) ?? new Map();
    this.tables.set(name, table);
    return table;
  }

  detectors(): DetectorTable {
    return this.#detectors;
  }
}
