import {
  categoricalColumns,
  type Detector,
  decodeState,
  encodeState,
  InputError,
  KeyedDetectors,
  type OpenEvent,
  type Outcome,
  Pipeline,
  preview,
  type Saved,
  saveState,
  type Writer,
} from "@tsad/core";
import type { Message } from "./client.js";
import { JsonRecords } from "./json-records.js";
import { emitOutcome, type SinkOptions } from "./sink.js";
import type { SourceOptions } from "./source.js";
import type { Checkpoint, Task, TaskContext } from "./stage.js";

export interface DetectorJob {
  source: SourceOptions;
  sinks: readonly SinkOptions[];
  /** Sinks outside Kafka. They get each result at least once. */
  writers: readonly Writer[];
  /** What new keys start from: nothing, or a trained or loaded model. */
  start: KeyedDetectors;
  wide?: boolean;
  mergeGap?: number;
  notice?(message: string): void;
}

interface KeyState {
  detector?: Saved;
  event?: OpenEvent;
}

type Shared = { features: string[] | null; rows: number };

/** A partition's detectors. A key's is made at its first record here, so a restore decodes only the keys in use. */
class PartitionDetectors extends KeyedDetectors {
  readonly #awake = new Map<string, Detector>();
  readonly #models: Map<string, Detector>;

  constructor(
    { start, notice }: DetectorJob,
    private readonly wake: (key: string) => Saved | undefined,
  ) {
    super(start.blueprint, (message, key) => notice?.(`${preview(key)}: ${message}`));
    this.#models = new Map(start.entries());
  }

  hasModelFor(key: string): boolean {
    return this.mode === "streaming" || this.#models.has(key) || this.#models.has("");
  }

  /** A fitted model that reads loose rows never changes, so all keys share it and it is not checkpointed. */
  stateOf(key: string): Saved | undefined {
    const detector = this.getReady(key);
    return detector === this.#modelFor(key) ? undefined : saveState(detector);
  }

  override getReady(key: string): Detector {
    let detector = this.#awake.get(key);
    if (detector) return detector;
    const saved = this.wake(key);
    const model = this.#modelFor(key);
    const isStateless = model?.mode === "batch" && !model.readsContext && !this.blueprint.options.alarm;
    detector = isStateless
      ? model
      : this.restore(key, saved ?? (model && (decodeState(encodeState(saveState(model))) as Saved)));
    this.#awake.set(key, detector);
    return detector;
  }

  #modelFor(key: string): Detector | undefined {
    return this.#models.get(key) ?? this.#models.get("");
  }
}

/** The keyed pipeline on one partition. */
export class DetectorTask implements Task {
  readonly #detectors: PartitionDetectors;
  readonly #pipeline: Pipeline;
  readonly #records: JsonRecords;
  readonly #changed = new Set<string>();

  constructor(
    private readonly job: DetectorJob,
    private readonly context: TaskContext,
  ) {
    const { source, start, wide, mergeGap } = job;
    const shared = context.shared as Shared | undefined;
    this.#detectors = new PartitionDetectors(job, (key) => this.#wake(key));
    this.#pipeline = new Pipeline(this.#detectors, { wide, mergeGap, incidents: false });
    this.#pipeline.totals.rows = shared?.rows ?? 0;
    const features = shared?.features ?? source.columns ?? (start.trained && !wide ? start.features : undefined);
    this.#records = new JsonRecords(source, features, categoricalColumns(start.blueprint), (key) => {
      if (!wide && !this.#detectors.hasModelFor(key))
        throw new InputError(`there is no fitted model for the key ${preview(key)}`);
    });
  }

  get changedKeys(): number {
    return this.#changed.size;
  }

  async process(messages: readonly Message[]): Promise<void> {
    const block = await this.#records.read(messages, this.context.reject);
    if (!block) return;
    const outcome: Outcome = this.#pipeline.step(block);
    for (const { key } of outcome.series) this.#changed.add(key);
    for (const sink of this.job.sinks) emitOutcome(outcome, sink, this.context.emit);
    for (const writer of this.job.writers) await writer.write(outcome);
  }

  async checkpoint(): Promise<Checkpoint> {
    for (const writer of this.job.writers) await writer.flush?.();
    const changed = Array.from(this.#changed, (key) => {
      const state: KeyState = { detector: this.#detectors.stateOf(key), event: this.#pipeline.events.open.get(key) };
      return [key, JSON.stringify(encodeState(state))] as const;
    });
    this.#changed.clear();
    return { shared: { features: this.#records.features?.slice() ?? null, rows: this.#pipeline.totals.rows }, changed };
  }

  #wake(key: string): Saved | undefined {
    const { saved } = this.context;
    const { detector, event } = decodeState(JSON.parse(String(saved.get(key) ?? "{}"))) as KeyState;
    saved.delete(key);
    if (event) this.#pipeline.events.open.set(key, event);
    return detector;
  }
}
