import type { Matrix } from "../data/matrix.js";
import type { Detector } from "../detector/define-detector.js";
import { InputError, preview } from "../errors.js";
import { decodeState, encodeState } from "../snapshot/codec.js";
import { openSnapshot, type Snapshot, sealSnapshot, toSnapshot } from "../snapshot/snapshot.js";
import { saveState } from "../spec/blueprint.js";
import { resolveSpec } from "../spec/resolve.js";
import type { Blueprint, Registry, Saved } from "../spec/types.js";
import type { DetectorTable, StateStore } from "../state/keyed-state.js";
import { AFRESH } from "./screening.js";

export type KeyedNotice = (message: string, key: string) => void;

/**
 * One detector per key, all from one spec. The empty key stands for an input that is a single series;
 * once that detector is trained, each new key starts from a copy of it.
 */
export class KeyedDetectors {
  readonly mode: Detector["mode"];
  #detectors: DetectorTable = new Map<string, Detector>();
  /** The trained detectors that new keys start from, where those are not among its own. */
  #models: KeyedDetectors = this;

  constructor(
    readonly blueprint: Blueprint<Detector>,
    private readonly notice?: KeyedNotice,
  ) {
    this.mode = blueprint.build().mode;
  }

  /** Reads what `toSnapshot` gave, for keyed detectors or for a single one. */
  static fromSnapshot(snapshot: unknown, registry: Registry, notice?: KeyedNotice): KeyedDetectors {
    const { spec, contents } = openSnapshot<Saved | Map<string, Saved>>(snapshot);
    const keyed = new KeyedDetectors(resolveSpec<Detector>(spec, registry, "detector", "$.spec"), notice);
    for (const [key, saved] of contents instanceof Map ? contents : new Map([["", contents]]))
      keyed.restore(key, saved);
    return keyed;
  }

  /** Detectors that live in a store. A key that is not there yet starts from these, which stay as they are. */
  keptIn(store: StateStore, notice: KeyedNotice | undefined = this.notice): KeyedDetectors {
    const kept = new KeyedDetectors(this.blueprint, notice);
    kept.#models = this;
    kept.#detectors = store.detectors((key, saved) => kept.#build(key, saved));
    return kept;
  }

  /** Whether any detector has been given rows. */
  get trained(): boolean {
    return this.features.length > 0;
  }

  get features(): readonly string[] {
    const [first] = this.#models.entries();
    return first?.[1].features ?? [];
  }

  entries(): Iterable<[string, Detector]> {
    return this.#detectors.entries();
  }

  /** The key's detector, made on first use. */
  get(key: string): Detector {
    const known = this.#detectors.get(key);
    if (known) return known;
    const model = this.#modelFor(key);
    return this.restore(key, model && (decodeState(encodeState(saveState(model))) as Saved));
  }

  /** Whether `getReady` would give the key a detector. */
  canScore(key: string): boolean {
    return this.mode === "streaming" || this.#modelFor(key) !== undefined;
  }

  /** As `get`, for scoring new rows, which a batch detector can do only where it was fitted. */
  getReady(key: string): Detector {
    if (!this.canScore(key)) {
      throw new InputError(
        key === ""
          ? "The model was fitted per key, but this input is one series. Give the same --key or --wide."
          : `There is no fitted model for the key ${preview(key)}. Add its rows to the training data.`,
      );
    }
    return this.#sharedModel(key) ?? this.get(key);
  }

  /** Tells the store that the key's detector has processed these rows, or has changed in some other way. */
  noteChange(key: string, detector: Detector, rows?: Matrix): void {
    if (this.#models !== this && !this.#sharedModel(key)) this.#detectors.set(key, detector, rows);
  }

  /** Replaces the key's detector with a saved one, or with a fresh one. */
  restore(key: string, saved?: Saved): Detector {
    const detector = this.#build(key, saved);
    this.#detectors.set(key, detector);
    return detector;
  }

  delete(key: string): void {
    this.#detectors.delete(key);
  }

  /** For a single series this is the detector's own snapshot, which `fromSnapshot` opens. */
  toSnapshot(): Snapshot {
    const all = [...this.entries()];
    if (all.length === 1 && all[0][0] === "") return toSnapshot(all[0][1]);
    return sealSnapshot(this.blueprint.spec, new Map(all.map(([key, each]) => [key, saveState(each)])));
  }

  #build(key: string, saved: Saved | undefined): Detector {
    return this.blueprint.build({ saved, notice: (message) => this.notice?.(message, key) });
  }

  #modelFor(key: string): Detector | undefined {
    const models = this.#models.#detectors;
    return models.get(key) ?? (key.includes(AFRESH) ? undefined : models.get(""));
  }

  /** A fitted model that reads loose rows never changes, so a store need not hold it once for every key. */
  #sharedModel(key: string): Detector | undefined {
    if (this.#models === this || this.mode === "streaming" || this.blueprint.options.alarm) return undefined;
    const model = this.#modelFor(key);
    return model?.mode === "batch" && !model.readsContext ? model : undefined;
  }
}
