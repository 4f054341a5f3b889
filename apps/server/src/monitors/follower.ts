import {
  type Block,
  DAY,
  type IsSilenced,
  type Json,
  KeyedDetectors,
  type KeyedState,
  type Outcome,
  type Poller,
  type PollRequest,
} from "@tsad/core";
import { SeriesGauges } from "@tsad/io";
import type { Silences } from "../silences/silences.js";
import type { Sliced } from "../slices.js";
import { type Storage, StoredPipeline } from "../store/stored-pipeline.js";
import { blockOf, type FreshSeries, freshSeries, inShares } from "./admission.js";
import { Announcer } from "./announcer.js";
import type { MonitorSpec } from "./monitor-spec.js";
import type { SinkQueue } from "./sink-queue.js";

/** Where a monitor stands. It is committed with the detectors' state. */
export interface Position {
  /** What the state was learnt from, and by which detector. */
  identity: string;
  detector: string;
  /** The time of the latest row when a poll last came to its end. */
  reached?: number;
  /** Rows up to here were history. */
  liveFrom?: number;
  polledAt: number;
  features?: readonly string[];
  memo: Record<string, Json>;
}

/** What ended more steps ago than this, or more than a day and a few steps, is long over. */
const RECENT_STEPS = 10;
const FEW_STEPS = 5;
/** Other monitors and requests wait for a commit, so one that reads its history takes turns with them. */
const ROWS_PER_COMMIT = 20_000;

export const pipelineNameOf = (monitor: string): string => `monitor:${encodeURIComponent(monitor)}`;

const identityOf = (spec: MonitorSpec, poller: Poller): string =>
  JSON.stringify([poller.identity, spec.wide === true, spec.shaping]);

/** Takes a source's new rows through a stored pipeline: each once, with no hole, and in silence until it has caught up. */
export class Follower {
  readonly stored: StoredPipeline;
  readonly announcer: Announcer;
  readonly gauges: SeriesGauges;
  readonly isSilenced: IsSilenced;

  constructor(
    private readonly spec: MonitorSpec,
    private readonly poller: Poller,
    private readonly queues: readonly SinkQueue[],
    private readonly storage: Storage,
    silences: Silences,
    private readonly notice: (message: string) => void,
  ) {
    const { name, detector, wide, mergeGap, incidents, stages, zone } = spec;
    const silencing = silences.optionsFor(stages, name);
    // Each poll visits every series, so a cache of fewer than all would miss every time.
    const limits = { ...storage.limits, loadedEntities: Infinity };
    const own: Storage = { ...storage, limits, incidents: { add: (news) => this.announcer.hold(news) } };
    const options = { name, wide, mergeGap, incidents, zone, notice, arrival: "stream" as const, ...silencing };
    this.stored = new StoredPipeline(pipelineNameOf(name), new KeyedDetectors(detector), own, options);
    this.announcer = new Announcer(name, this.stored, storage.incidents, queues);
    this.gauges = new SeriesGauges(name);
    this.isSilenced = silencing.isSilenced;
  }

  get position(): Position | undefined {
    return this.#positions().get("");
  }

  get seriesCount(): number {
    return this.#latest().size;
  }

  /** Whether the stored state was learnt from the same rows, by the same detector. */
  get canResume(): boolean {
    const { position } = this;
    if (position?.identity !== identityOf(this.spec, this.poller)) return false;
    try {
      // Resolving it again fills in the options that a later release has added.
      return (
        JSON.stringify(this.storage.blueprintOf(position.detector).spec) === JSON.stringify(this.spec.detector.spec)
      );
    } catch {
      return false;
    }
  }

  /** Within a commit. */
  begin(): void {
    if (!this.canResume) {
      this.announcer.endAll();
      this.stored.clear();
      const identity = identityOf(this.spec, this.poller);
      this.#positions().set("", {
        identity,
        detector: JSON.stringify(this.spec.detector.spec),
        polledAt: Date.now(),
        memo: {},
      });
    }
    for (const queue of this.queues) queue.introduce(this.announcer.open);
  }

  /** Reads and scores up to `until`. Nothing is told before `conclude`. `waits` hears when it is the source's turn. */
  async catchUp(until: number, signal: AbortSignal, waits: (isWaiting: boolean) => void): Promise<void> {
    const { historyMs, overlapMs } = this.poller;
    const { reached = -Infinity, memo: known } = this.position as Position;
    const after = Math.max(reached - overlapMs, until - historyMs);
    const request = { after, until, memo: { ...known }, signal };
    waits(true);
    for await (const block of this.poller.read(request)) {
      waits(false);
      const series = this.#withinLimit(freshSeries(block, { after, until, latest: this.#latest() }));
      const newcomers = series.filter(({ key }) => !this.#latest().has(key));
      if (newcomers.length > 0 && after > until - historyMs)
        await this.#learnPast(newcomers, { ...request, after: until - historyMs, until: after });
      await this.#score(block, series, request);
      waits(true);
    }
    waits(false);
  }

  /** Within a commit, after `catchUp`. */
  *conclude(until: number): Sliced {
    const position = this.position as Position;
    const latest = this.#latest();
    let reached = position.reached;
    for (const time of latest.values()) reached = Math.max(reached ?? time, time);
    // Measured against the other series, so that an outage of the source forgets none.
    const gone = [...latest].filter(([, time]) => time < (reached ?? time) - this.poller.forgetMs);
    for (const [key] of gone) {
      for (const each of this.#pipelineKeys(key)) this.stored.forget(each);
      latest.delete(key);
      yield;
    }
    if (gone.length > 0) this.#latestTable().set("", latest);
    const liveFrom = position.liveFrom ?? (reached === undefined ? undefined : until);
    this.#positions().set("", { ...position, reached, liveFrom, polledAt: Date.now() });
    yield* this.stored.settle();
    const toldFrom = this.#recentFrom(until);
    this.announcer.announce({ liveFrom: liveFrom ?? until, toldFrom, listsHistory: this.spec.listsHistory });
    this.gauges.expire(toldFrom);
  }

  /** Whether someone has asked to hear nothing of any series that it knows. */
  isAllSilenced(time: number): boolean {
    const { series } = this.stored;
    return series.size > 0 && [...series.entries()].every(([, { labels }]) => this.isSilenced(labels, time));
  }

  #recentFrom(until: number): number {
    const { stepMs } = this.poller;
    return until - Math.min(RECENT_STEPS * stepMs, DAY + FEW_STEPS * stepMs);
  }

  #pipelineKeys(key: string): string[] {
    return this.spec.wide ? (this.position?.features ?? []).map((feature) => `${key}/${feature}`) : [key];
  }

  #withinLimit(series: FreshSeries[]): FreshSeries[] {
    const { entities: most } = this.storage.limits;
    const latest = this.#latest();
    let count = latest.size;
    const admitted = series.filter(({ key }) => latest.has(key) || ++count <= most);
    if (count > most)
      this.notice(`Series beyond the limit of ${most} are left out. Narrow the query, or raise --max-entities.`);
    return admitted;
  }

  async #learnPast(newcomers: readonly FreshSeries[], request: PollRequest): Promise<void> {
    const wanted = new Set(newcomers.map(({ key }) => key));
    for await (const block of this.poller.read({ ...request, only: newcomers.map(({ labels }) => labels) })) {
      const series = freshSeries(block, { ...request, latest: this.#latest() }).filter(({ key }) => wanted.has(key));
      await this.#score(block, series, request);
    }
  }

  async #score(block: Block, series: readonly FreshSeries[], request: PollRequest): Promise<void> {
    for (const share of inShares(series, ROWS_PER_COMMIT)) {
      request.signal?.throwIfAborted();
      await this.storage.commits.writeInSlices(() => this.#store(block, share, request), 0);
    }
  }

  *#store(block: Block, series: readonly FreshSeries[], { memo }: PollRequest): Sliced {
    yield* this.stored.deliver(series.length, (pipeline, start, end) =>
      this.#pass(pipeline.step(blockOf(block, series.slice(start, end)))),
    );
    const times = block.data.times as Float64Array;
    const latest = this.#latest();
    for (const { key, rows } of series) latest.set(key, times[rows[rows.length - 1]]);
    this.#latestTable().set("", latest);
    this.#positions().set("", { ...(this.position as Position), memo: { ...memo }, features: block.data.names });
  }

  #pass({ blocks, events }: Outcome): void {
    const recentFrom = this.#recentFrom(Date.now() - this.poller.delayMs);
    const toldFrom = Math.max(recentFrom, this.position?.liveFrom ?? Infinity);
    const recent = events.filter(({ end }) => end.time >= toldFrom);
    for (const queue of this.queues) queue.addRows(blocks, recent);
    for (const block of blocks) if (block.data.times?.some((time) => time >= recentFrom)) this.gauges.add(block);
  }

  #positions(): KeyedState<Position> {
    return this.stored.table("position");
  }

  /** One value for all series, because a poll changes them all. */
  #latestTable(): KeyedState<Map<string, number>> {
    return this.stored.table("latest");
  }

  #latest(): Map<string, number> {
    return this.#latestTable().get("") ?? new Map();
  }
}
