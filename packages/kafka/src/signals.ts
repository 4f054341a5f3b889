// What each input partition tells the one task that groups incidents, through a topic of one partition.
import { decodeState, encodeState, type IncidentNews, type Signal } from "@tsad/core";
import type { TaskContext } from "./stage.js";

export interface Progress {
  /** The latest time among the partition's rows. */
  clock: number;
  /** It has had nothing to read for a while, so the others need not wait for it. */
  idle: boolean;
}

export type Report = { signals: Signal[] } | (Progress & { partition: number; partitions: number });

/** Keeps a record well under a broker's limit, with keys of the greatest length. */
const SIGNALS_PER_RECORD = 200;

export function readReport(value: Buffer | null): Report {
  return decodeState(JSON.parse(String(value))) as Report;
}

/** Stands in for a partition's grouper. */
export class SignalSender {
  #clock = -Infinity;
  #sent: Progress | undefined;

  constructor(
    private readonly topic: string,
    private readonly context: TaskContext,
  ) {}

  push(signals: readonly Signal[]): IncidentNews {
    for (let start = 0; start < signals.length; start += SIGNALS_PER_RECORD)
      this.#send({ signals: signals.slice(start, start + SIGNALS_PER_RECORD) });
    return { incidents: [], revised: [] };
  }

  noteTimes(times: Float64Array = new Float64Array(0)): void {
    for (const time of times) if (time > this.#clock) this.#clock = time;
  }

  sendProgress(idle: boolean): void {
    if (this.#sent?.clock === this.#clock && this.#sent.idle === idle) return;
    const { partition, partitions } = this.context;
    this.#sent = { clock: this.#clock, idle };
    this.#send({ ...this.#sent, partition, partitions });
  }

  #send(report: Report): void {
    this.context.emit({
      topic: this.topic,
      partition: 0,
      key: null,
      value: Buffer.from(JSON.stringify(encodeState(report))),
    });
  }
}
