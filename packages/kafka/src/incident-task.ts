import { decodeState, encodeState, type HostedJob, IncidentGrouper, type KeyedState, type Signal } from "@tsad/core";
import type { Message } from "./client.js";
import type { DetectorJob } from "./detector-task.js";
import { PartitionStore } from "./partition-store.js";
import { type Progress, readReport } from "./signals.js";
import { emitOutcome } from "./sink.js";
import type { Checkpoint, Task, TaskContext } from "./stage.js";

export type IncidentJob = Pick<DetectorJob, "sinks" | "writers" | "incidents"> & Pick<HostedJob, "explain">;

/** A partition that stays behind must not hold back an alarm for longer. Its series then join their incidents late. */
const LONGEST_HOLD_MS = 10_000;

/** Groups the signals of all input partitions. One waits until they have all reached its time, as a file's order would have it. */
export class IncidentTask implements Task {
  readonly #store: PartitionStore;
  readonly #grouper: IncidentGrouper;
  /** By the offset of their record. */
  readonly #held: KeyedState<{ since: number; signals: Signal[] }>;
  /** By input partition. */
  readonly #progress: Progress[];

  constructor(
    private readonly job: IncidentJob,
    private readonly context: TaskContext,
  ) {
    this.#store = new PartitionStore(context.saved);
    this.#grouper = new IncidentGrouper(this.#store, job.incidents || undefined, "", job.explain);
    this.#held = this.#store.table("held");
    this.#progress = decodeState(context.shared ?? []) as Progress[];
  }

  get changedKeys(): number {
    return this.#store.changedKeys;
  }

  process(messages: readonly Message[]): void {
    for (const { offset, value } of messages) {
      const report = readReport(value);
      if ("signals" in report) {
        this.#held.set(String(offset), { since: Date.now(), signals: report.signals });
        continue;
      }
      const { partition, partitions, clock, idle } = report;
      while (this.#progress.length < partitions) this.#progress.push({ clock: -Infinity, idle: false });
      this.#progress[partition] = { clock, idle };
    }
  }

  async tick(): Promise<void> {
    const due = this.#takeDue();
    if (due.length === 0) return;
    const outcome = { blocks: [], series: [], events: [], ...this.#grouper.push(due) };
    for (const sink of this.job.sinks) emitOutcome(outcome, sink, this.context.emit);
    for (const writer of this.job.writers) await writer.write(outcome);
  }

  async checkpoint(): Promise<Checkpoint> {
    for (const writer of this.job.writers) await writer.flush?.();
    return { shared: encodeState(this.#progress), changed: this.#store.takeChanged() };
  }

  #takeDue(): Signal[] {
    const clocks = this.#progress.map(({ clock, idle }) => (idle ? Infinity : clock));
    const reached = clocks.length > 0 ? Math.min(...clocks) : -Infinity;
    const now = Date.now();
    return [...this.#held.entries()]
      .sort(([a], [b]) => Number(a) - Number(b))
      .flatMap(([offset, { since, signals }]) => {
        const limit = now - since > LONGEST_HOLD_MS ? Infinity : reached;
        const later = signals.filter(({ at }) => at > limit);
        if (later.length === 0) this.#held.delete(offset);
        else if (later.length < signals.length) this.#held.set(offset, { since, signals: later });
        return signals.filter(({ at }) => at <= limit);
      });
  }
}
