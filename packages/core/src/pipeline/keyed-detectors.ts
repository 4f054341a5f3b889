import type { Detector } from "../detector/define-detector.js";
import { InputError, preview } from "../errors.js";
import { decodeState, encodeState } from "../snapshot/codec.js";
import { openSnapshot, type Snapshot, sealSnapshot, toSnapshot } from "../snapshot/snapshot.js";
import { saveState } from "../spec/blueprint.js";
import { resolveSpec } from "../spec/resolve.js";
import type { Blueprint, Registry, Saved } from "../spec/types.js";

export type KeyedNotice = (message: string, key: string) => void;

/**
 * One detector per key, all from one spec. The empty key stands for an input that is a single series;
 * once that detector is trained, each new key starts from a copy of it.
 */
export class KeyedDetectors {
  readonly mode: Detector["mode"];
  readonly #detectors = new Map<string, Detector>();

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

  /** Whether any detector has been given rows. */
  get trained(): boolean {
    return this.features.length > 0;
  }

  get features(): readonly string[] {
    return this.#detectors.values().next().value?.features ?? [];
  }

  entries(): Iterable<[string, Detector]> {
    return this.#detectors;
  }

  /** The key's detector, made on first use. */
  get(key: string): Detector {
    const known = this.#detectors.get(key);
    if (known) return known;
    const template = this.#detectors.get("");
    return this.restore(key, template && (decodeState(encodeState(saveState(template))) as Saved));
  }

  /** As `get`, for scoring new rows, which a batch detector can do only where it was fitted. */
  getReady(key: string): Detector {
    if (this.mode === "batch" && !this.#detectors.has(key) && !this.#detectors.has("")) {
      throw new InputError(
        key === ""
          ? "The model was fitted per key, but this input is one series. Give the same --key or --wide."
          : `There is no fitted model for the key ${preview(key)}. Add its rows to the training data.`,
      );
    }
    return this.get(key);
  }

  /** Replaces the key's detector with a saved one, or with a fresh one. */
  restore(key: string, saved?: Saved): Detector {
    const detector = this.blueprint.build({ saved, notice: (message) => this.notice?.(message, key) });
    this.#detectors.set(key, detector);
    return detector;
  }

  delete(key: string): void {
    this.#detectors.delete(key);
  }

  /** For a single series this is the detector's own snapshot, which `fromSnapshot` opens. */
  toSnapshot(): Snapshot {
    const single = this.#detectors.size === 1 && this.#detectors.get("");
    if (single) return toSnapshot(single);
    return sealSnapshot(
      this.blueprint.spec,
      new Map([...this.#detectors].map(([key, each]) => [key, saveState(each)])),
    );
  }
}
