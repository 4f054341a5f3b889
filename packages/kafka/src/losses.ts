// The ways in which a worker's input or state can go missing, and what the user is told of each.
import { InputError } from "@tsad/core";
import { type Consumer, called, type Watermarks } from "./client.js";
import type { Cluster } from "./cluster.js";
import { isCompacted } from "./compaction.js";
import type { Counters } from "./metrics.js";
import type { OwnedPartition } from "./owned-partition.js";
import type { Stage } from "./stage.js";

const QUERY_MS = 5000;
/** The share of refusals is judged over about this many of the latest records. */
const RECENT_RECORDS = 100;

export class Losses {
  #recent = { refused: 0, read: 0 };

  constructor(
    private readonly cluster: Cluster,
    private readonly stage: Stage,
    private readonly consumer: Consumer,
    private readonly counters: Counters,
  ) {}

  /** A job that is under way is only warned, because stopping it would save nothing. */
  async checkStateTopic(topic: string, isUnderWay: boolean): Promise<void> {
    const remedy = "Set its cleanup.policy to compact";
    if (!(await isCompacted(this.cluster, topic, this.stage.group))) {
      const problem = `${topic} is not compacted, so retention would delete the state of quiet keys. ${remedy}.`;
      if (!isUnderWay) throw new InputError(problem);
      this.cluster.tell(problem);
    } else if ((await this.#firstOffset(topic, 0)) > 0) {
      this.cluster.tell(`The oldest records of ${topic} were deleted, so keys may start afresh. ${remedy} alone.`);
    }
  }

  /** Before a partition's first record is fetched. */
  async checkStart(owned: OwnedPartition): Promise<void> {
    if (owned.offset > 0) this.#skipTo(owned, await this.#firstOffset(this.stage.topic, owned.partition));
  }

  /** Transactions and compaction leave gaps too, but not before the start of the partition. */
  checkGap(owned: OwnedPartition, next: number): void {
    if (owned.offset === 0 || next <= owned.offset) return;
    const { lowOffset } = this.consumer.getWatermarkOffsets(this.stage.topic, owned.partition);
    this.#skipTo(owned, Math.min(next, lowOffset));
  }

  countRefusals(reasons: readonly string[], read: number): void {
    const kept = Math.min(1, RECENT_RECORDS / Math.max(1, this.#recent.read));
    this.#recent = { refused: kept * this.#recent.refused + reasons.length, read: kept * this.#recent.read + read };
    if (reasons.length === 0 || 2 * this.#recent.refused <= this.#recent.read) return;
    const { topic, deadLetterTopic } = this.stage;
    this.cluster.warn(
      `Most of the latest records of ${topic} are refused, and go to ${deadLetterTopic}: ${reasons[reasons.length - 1]}.`,
      "refusals",
    );
  }

  async #firstOffset(topic: string, partition: number): Promise<number> {
    const ends = await called<Watermarks>((done) =>
      this.consumer.queryWatermarkOffsets(topic, partition, QUERY_MS, done),
    );
    return ends.lowOffset;
  }

  #skipTo(owned: OwnedPartition, first: number): void {
    if (first <= owned.offset) return;
    this.counters.lost_records += first - owned.offset;
    this.cluster.tell(
      `Up to ${first - owned.offset} records of ${this.stage.topic} are lost: retention deleted offsets ${owned.offset} to ${first - 1} of partition ${owned.partition} before they were read. Raise the topic's retention, or add workers.`,
    );
    owned.offset = first;
  }
}
