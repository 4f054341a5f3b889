import {
  categoricalColumns,
  type HostedJob,
  InputError,
  type KeyedDetectors,
  type Outcome,
  Pipeline,
  preview,
  type Writer,
} from "@tsad/core";
import type { Message } from "./client.js";
import { JsonRecords } from "./json-records.js";
import { PartitionStore } from "./partition-store.js";
import { SignalSender } from "./signals.js";
import { emitOutcome, type SinkOptions } from "./sink.js";
import type { SourceOptions } from "./source.js";
import type { Checkpoint, Task, TaskContext } from "./stage.js";

export interface DetectorJob extends Pick<HostedJob, "wide" | "mergeGap" | "incidents" | "stages" | "zone" | "notice"> {
  source: SourceOptions;
  sinks: readonly SinkOptions[];
  /** Sinks outside Kafka. They get each result at least once. */
  writers: readonly Writer[];
  /** What new keys start from: nothing, or a trained or loaded model. */
  start: KeyedDetectors;
  /** Where incidents are grouped, if any sink wants them. */
  signalTopic?: string;
}

type Shared = { features: string[] | null; rows: number };

/** A partition that has had no record for this long, and has none waiting, is idle. */
const IDLE_AFTER_MS = 2000;

/** The keyed pipeline on one partition. */
export class DetectorTask implements Task {
  readonly #store: PartitionStore;
  readonly #pipeline: Pipeline;
  readonly #records: JsonRecords;
  readonly #signals: SignalSender | undefined;
  #readAt = Date.now();

  constructor(
    private readonly job: DetectorJob,
    private readonly context: TaskContext,
  ) {
    const { source, start, wide, mergeGap, stages, incidents, signalTopic, notice } = job;
    const shared = context.shared as Shared | undefined;
    const state = new PartitionStore(context.saved);
    const detectors = start.keptIn(state, (message, key) => notice?.(`${preview(key)}: ${message}`));
    const grouper = signalTopic === undefined ? undefined : new SignalSender(signalTopic, context);
    this.#store = state;
    this.#signals = grouper;
    this.#pipeline = new Pipeline(detectors, {
      wide,
      mergeGap,
      stages,
      notice,
      state,
      grouper,
      incidents: grouper ? incidents : false,
    });
    this.#pipeline.totals.rows = shared?.rows ?? 0;
    const regrouped = stages?.find(({ regroups }) => regroups)?.regroups;
    const given = shared?.features ?? source.columns ?? (start.trained && !wide ? start.features : undefined);
    const features = regrouped === "count" ? [] : given;
    this.#records = new JsonRecords(
      { ...source, zone: job.zone, regrouped },
      features,
      categoricalColumns(start.blueprint),
      (key) => {
        if (!wide && !detectors.canScore(key))
          throw new InputError(`there is no fitted model for the key ${preview(key)}`);
      },
    );
  }

  get changedKeys(): number {
    return this.#store.changedKeys;
  }

  async process(messages: readonly Message[]): Promise<void> {
    const block = await this.#records.read(messages, this.context.reject);
    if (!block) return;
    const { key = "key" } = this.job.source;
    const outcome = this.#pipeline.step({ ...block, labelsOf: (row) => ({ [key]: block.keys[row] }) });
    // With buckets, the partition has come only as far as those that have closed.
    for (const { data } of outcome.blocks) if (data.times) this.#signals?.noteTimes(data.times);
    this.#readAt = Date.now();
    await this.#deliver(outcome);
  }

  async tick(isCaughtUp: () => Promise<boolean>): Promise<void> {
    if (!this.#signals && !this.job.stages?.some(({ regroups }) => regroups)) return;
    const isIdle = Date.now() - this.#readAt > IDLE_AFTER_MS && (await isCaughtUp());
    const outcome = isIdle ? this.#pipeline.tick() : undefined;
    if (outcome?.blocks.length) await this.#deliver(outcome);
    this.#signals?.sendProgress(isIdle);
  }

  async #deliver(outcome: Outcome): Promise<void> {
    for (const sink of this.job.sinks) emitOutcome(outcome, sink, this.context.emit);
    for (const writer of this.job.writers) await writer.write(outcome);
  }

  async checkpoint(): Promise<Checkpoint> {
    for (const writer of this.job.writers) await writer.flush?.();
    const shared: Shared = { features: this.#records.features?.slice() ?? null, rows: this.#pipeline.totals.rows };
    return { shared, changed: this.#store.takeChanged() };
  }
}
