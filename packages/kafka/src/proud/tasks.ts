// PROUD's steps as tasks: read each input partition, route in one place, detect per partition, merge in one place.
import { type Awaitable, isInputError, type Matrix } from "@tsad/core";
import {
  Merger,
  Partition,
  type Plan,
  type PointBlock,
  type ProudResult,
  parseJsonPoint,
  type ReportMessage,
  Router,
  type SlideMessage,
  type TimedPoint,
  toBlock,
} from "@tsad/proud";
import type { Message } from "../client.js";
import type { Checkpoint, Task, TaskContext } from "../stage.js";
import { Mailbox, savedValue, send, toText } from "./mailbox.js";
import { type Progress, Watermarks } from "./watermarks.js";

export interface ProudSetup {
  plan: Plan;
  partitions: number;
  sample?: Matrix;
  idleMs: number;
  topics: Record<"points" | "slides" | "reports" | "results", string>;
  /** Whether results hold the outliers' ids. */
  ids?: boolean;
  /** Gets results before they are committed, so a crash can repeat some. */
  deliver?(results: ProudResult[]): Awaitable<void>;
  notice?(message: string): void;
}

type Delivery = Progress & { block?: PointBlock };

const STATE = "state";
const MOST_RESULT_BYTES = 900_000;
const LARGEST_TIME = 2 ** 52;

export class ReadTask implements Task {
  readonly changedKeys = 0;
  #reportedAt = 0;

  constructor(
    private readonly setup: ProudSetup,
    private readonly context: TaskContext,
  ) {}

  process(messages: readonly Message[]): void {
    const byWidth = new Map<number, TimedPoint[]>();
    for (const message of messages) {
      try {
        const point = parseJsonPoint(String(message.value));
        if (Math.abs(point.time ?? 0) > LARGEST_TIME)
          this.context.reject(message, "the timestamp is too large for milliseconds");
        else if (!byWidth.get(point.values.length)?.push(point)) byWidth.set(point.values.length, [point]);
      } catch (error) {
        if (!isInputError(error)) throw error;
        this.context.reject(message, error.message);
      }
    }
    for (const points of byWidth.values()) {
      this.#report({
        at: Date.now(),
        block: toBlock(points),
        latest: points.reduce((latest, { time = latest }) => Math.max(latest, time), -Infinity),
      });
    }
  }

  async tick(isCaughtUp: () => Promise<boolean>): Promise<void> {
    const at = Date.now();
    if (at - this.#reportedAt >= this.setup.idleMs / 4 && (await isCaughtUp())) this.#report({ at });
  }

  checkpoint(): Checkpoint {
    return { shared: null, changed: [] };
  }

  #report(news: Omit<Delivery, "source" | "sources">): void {
    this.#reportedAt = news.at;
    send(this.context, this.setup.topics.points, 0, {
      ...news,
      source: this.context.partition,
      sources: this.context.partitions,
    });
  }
}

export class RouteTask implements Task {
  readonly changedKeys = 0;
  readonly #mailbox: Mailbox<Delivery>;
  readonly #router: Router;
  readonly #watermarks: Watermarks;
  #changed = false;
  #reached = -Infinity;

  constructor(
    private readonly setup: ProudSetup,
    private readonly context: TaskContext,
  ) {
    const { plan, partitions, sample, idleMs } = setup;
    this.#mailbox = new Mailbox(context);
    // One partition may be far ahead of another, so the router's own watermark must never move.
    this.#router = new Router(
      { ...plan, allowedLateness: Infinity },
      { partitions, sample, state: savedValue(context, STATE) },
    );
    this.#watermarks = new Watermarks(idleMs, savedValue(context, "watermarks"));
  }

  process(messages: readonly Message[]): void {
    const { plan, notice } = this.setup;
    const lateBefore = this.#router.tallies.late;
    for (const [{ block, ...progress }, message] of this.#mailbox.receive(messages)) {
      if (block && !this.#take(block, message)) continue;
      const reached = this.#watermarks.note(progress);
      this.#changed ||= block !== undefined || reached > this.#reached;
      this.#reached = reached;
      this.#forward(this.#router.advance(reached - plan.allowedLateness));
    }
    const { late, points } = this.#router.tallies;
    if (late > lateBefore) notice?.(`${late} of ${points} points came after their slide had closed and were dropped.`);
  }

  checkpoint(): Checkpoint {
    const changed = [this.#mailbox.save(), ["watermarks", toText(this.#watermarks.state)] as const];
    if (this.#changed) changed.push([STATE, toText(this.#router.save())]);
    this.#changed = false;
    return { shared: null, changed };
  }

  #take(block: PointBlock, message: Message): boolean {
    const { width, rows, values, times } = block.data;
    const wanted = this.#router.save().cutter.width || this.setup.sample?.width || width;
    if (width === wanted) this.#forward(this.#router.push(block));
    for (let row = 0; width !== wanted && row < rows; row++) {
      const point = {
        id: block.ids?.[row],
        timestamp: times?.[row],
        value: [...values.subarray(row * width, (row + 1) * width)],
      };
      this.context.reject(
        { ...message, value: Buffer.from(JSON.stringify(point)) },
        `the point has ${width} values, not ${wanted}`,
      );
    }
    return width === wanted;
  }

  #forward(slides: Iterable<SlideMessage>): void {
    for (const slide of slides) send(this.context, this.setup.topics.slides, slide.partition, slide);
  }
}

export class DetectTask implements Task {
  readonly changedKeys = 0;
  readonly #mailbox: Mailbox<SlideMessage>;
  readonly #partition: Partition;

  constructor(
    private readonly setup: ProudSetup,
    private readonly context: TaskContext,
  ) {
    this.#mailbox = new Mailbox(context);
    this.#partition = new Partition(setup.plan, savedValue(context, STATE));
  }

  process(messages: readonly Message[]): void {
    for (const [slide] of this.#mailbox.receive(messages)) {
      const report = this.#partition.handle(slide);
      if (report) send(this.context, this.setup.topics.reports, 0, report);
    }
  }

  checkpoint(): Checkpoint {
    return { shared: null, changed: [this.#mailbox.save(), [STATE, toText(this.#partition.save())]] };
  }
}

export class MergeTask implements Task {
  readonly changedKeys = 0;
  readonly #mailbox: Mailbox<ReportMessage>;
  readonly #merger: Merger;

  constructor(
    private readonly setup: ProudSetup,
    private readonly context: TaskContext,
  ) {
    this.#mailbox = new Mailbox(context);
    this.#merger = new Merger(setup.plan, savedValue(context, STATE));
  }

  async process(messages: readonly Message[]): Promise<void> {
    const results = Array.from(this.#mailbox.receive(messages), ([report]) => this.#merger.add(report)).flat();
    for (const { ids, ...counted } of results) {
      const whole = JSON.stringify(this.setup.ids ? { ...counted, ids } : counted);
      const text = whole.length > MOST_RESULT_BYTES ? JSON.stringify({ ...counted, ids: null }) : whole;
      this.context.emit({
        topic: this.setup.topics.results,
        key: Buffer.from(JSON.stringify(counted.query)),
        value: Buffer.from(text),
      });
    }
    if (results.length > 0) await this.setup.deliver?.(results);
  }

  checkpoint(): Checkpoint {
    return { shared: null, changed: [this.#mailbox.save(), [STATE, toText(this.#merger.save())]] };
  }
}
