// The Buckets stage at work.
import { InputError } from "../errors.js";
import type { Labels } from "../incidents/incident.js";
import type { Block, Cell, OpenStage, Screened, StageContext } from "../pipeline/contracts.js";
import { hideRows } from "../pipeline/screening.js";
import type { SeriesRows } from "../pipeline/split.js";
import type { KeyedState, StateStore } from "../state/keyed-state.js";
import { DAY, parseDuration, SECOND } from "../time/duration.js";
import { Zone } from "../time/zone.js";
import { type Aggregate, aggregateNamed } from "./aggregates.js";
import { type Bucket, type BucketLayout, type BucketRow, toBlocks } from "./bucket-blocks.js";
import { type BucketGrid, bucketGrid, EXACT_TIMES } from "./bucket-grid.js";
import { type Coverage, isCutShort, noteMargins } from "./coverage.js";

export interface BucketOptions {
  every?: string;
  aggregate?: string;
  lateness?: string;
  zone?: string;
}

interface SeriesState {
  labels: Labels;
  open: Map<number, Bucket>;
  /** The buckets before this one have been passed on. */
  next: number;
  /** The latest time among its rows. */
  latest: number;
}

interface SharedState extends Coverage {
  layout: BucketLayout;
  aggregate: string;
}

const MOST_ROWS = 10_000_000;
/** A live input has to go on whatever one row says, so a longer gap is not filled there. */
const LONGEST_LIVE_GAP = 100_000;
const LEAST_SILENCE = 10 * SECOND;

export class Bucketing implements OpenStage {
  readonly #series: KeyedState<SeriesState>;
  readonly #sharedTable: KeyedState<SharedState>;
  readonly #grid: BucketGrid;
  readonly #zone: Zone;
  readonly #lateness: number;
  /** By key, on the wall's clock. */
  readonly #heardAt = new Map<string, number>();
  readonly #openedAt = Date.now();
  #sweptAt = Date.now();
  #shared: SharedState | undefined;
  #closed: BucketRow[] = [];
  #unfinished = Number.NaN;
  readonly #leftOut = { late: 0, undated: 0 };

  constructor(
    private readonly options: BucketOptions,
    state: StateStore,
    private readonly context: StageContext,
  ) {
    const { every, aggregate = "", zone = "", lateness = "0s" } = options;
    // Buckets of another size or kind must not be continued.
    const name = `buckets ${every ?? ""} ${aggregate} ${zone}`;
    this.#series = state.table(name);
    this.#sharedTable = state.table(`${name} shared`);
    this.#shared = this.#sharedTable.get("");
    this.#zone = Zone.of(options.zone);
    this.#grid = every === undefined ? EXACT_TIMES : bucketGrid(every, this.#zone);
    this.#lateness = parseDuration(lateness);
  }

  shape(block: Block): Block[] {
    if (block.data.rows === 0) return [];
    const shared = this.#shared ?? this.#start(block);
    const now = Date.now();
    for (const [key, series] of this.#take(block, shared)) {
      if (this.context.arrival !== "whole")
        this.#close(key, series, this.#grid.indexOf(series.latest - this.#lateness));
      if (this.context.arrival === "live") this.#heardAt.set(key, now);
      this.#series.set(key, series);
    }
    if (this.context.arrival === "live") this.#sweep(now);
    this.#sharedTable.set("", shared);
    const blocks = this.#release();
    if (blocks.length > 0) blocks[blocks.length - 1].position = block.position;
    return blocks;
  }

  tick(now: number): Block[] {
    this.#sweep(now);
    return this.#release();
  }

  flush(): Block[] {
    const shared = this.#shared;
    this.#tellLeftOut();
    if (!shared) return [];
    const { last } = shared;
    const all = [...this.#series.entries()];
    const hasGrid = this.#grid !== EXACT_TIMES;
    // A series that has stopped has no total. Its mean is unknown, which its silence says as well.
    const isTotal = hasGrid && aggregateNamed(shared.aggregate).isTotal;
    const going = all.filter(([, { open, next }]) => open.has(last) || (isTotal && next <= last));
    for (const [key, series] of all) {
      const own = series.open.has(last) || isTotal ? last : this.#grid.indexOf(series.latest) + 1;
      this.#close(key, series, hasGrid ? Math.min(last, own) : Infinity);
      const bucket = series.open.get(last);
      if (bucket) this.#noteMargins(last, bucket);
    }
    let unfinished: BucketRow[] = [];
    if (hasGrid && going.length > 0 && isCutShort(shared, "last", this.#grid.size)) {
      // It stays open, so that a saved stream can finish it.
      const start = this.#grid.startOf(last);
      this.#unfinished = start;
      unfinished = going.map(([key, { labels, open }]) => ({ start, key, labels, bucket: open.get(last) }));
      this.context.notice?.("The last bucket is unfinished, so it is not judged.");
    } else for (const [key, series] of going) this.#close(key, series, last + 1);
    for (const [key, series] of all) this.#series.set(key, series);
    this.#sharedTable.set("", shared);
    const finished = this.#release();
    this.#closed = unfinished;
    return [...finished, ...this.#release().map((block) => ({ ...block, unfinished: true }))];
  }

  screen(part: SeriesRows): Screened[] {
    const shared = this.#shared as SharedState;
    const { times = new Float64Array() } = part.data;
    const first = this.#grid.startOf(shared.first);
    const startsShort =
      times[0] === first && aggregateNamed(shared.aggregate).isTotal && isCutShort(shared, "first", this.#grid.size);
    if (startsShort) this.context.notice?.("The rows begin within the first bucket, so it is not judged.");
    return [hideRows(part, (row) => times[row] === this.#unfinished || (startsShort && row === 0))];
  }

  #start({ data, keys, truth, timeName = "time" }: Block): SharedState {
    if (!data.times) throw new InputError("Rows need times to be put into buckets. Name their column with --time.");
    const { aggregate = data.width === 0 ? "count" : "mean" } = this.options;
    if (this.options.aggregate === undefined) {
      const done =
        aggregate === "count" ? "are counted" : "are averaged. --aggregate sum adds them up, and count counts them";
      this.context.notice?.(`The rows of each bucket ${done}.`);
    }
    if (data.width === 0 && aggregate !== "count")
      throw new InputError(
        `There is no numeric column to take the ${aggregate} of. Name one, or give --aggregate count.`,
      );
    const given = data.names ?? Array.from({ length: data.width }, (_, j) => `x${j}`);
    const names = aggregate === "count" ? ["count"] : given;
    const layout = { names, timeName, isKeyed: keys !== undefined, hasTruth: truth !== undefined };
    this.#shared = { layout, aggregate, first: Infinity, last: -Infinity, margins: new Map() };
    return this.#shared;
  }

  /** The hot loop. Gives the series that the block had rows of. */
  #take(block: Block, shared: SharedState): Map<string, SeriesState> {
    const { keys, truth } = block;
    const { rows, width, values, times = new Float64Array(rows).fill(Number.NaN) } = block.data;
    const aggregate: Aggregate = aggregateNamed(shared.aggregate);
    const counts = shared.aggregate === "count";
    const isStream = this.context.arrival !== "whole";
    const grid = this.#grid;
    const touched = new Map<string, SeriesState>();
    for (let row = 0; row < rows; row++) {
      const time = times[row];
      if (!Number.isFinite(time)) {
        this.#leftOut.undated++;
        continue;
      }
      const key = keys ? keys[row] : "";
      const series = touched.get(key) ?? this.#meet(key, block, row, touched);
      const index = grid.indexOf(time);
      const mayBeLate = isStream && time < series.latest - this.#lateness;
      const isLate = index < series.next || (mayBeLate && index < grid.indexOf(series.latest - this.#lateness));
      const bucket = isLate ? undefined : (series.open.get(index) ?? this.#openBucket(series, index, time, shared));
      if (!bucket) {
        this.#leaveOut();
        continue;
      }
      if (time > series.latest) series.latest = time;
      if (time > bucket.to) bucket.to = time;
      if (time < bucket.from) bucket.from = time;
      if (truth && truth[row] > bucket.truth) bucket.truth = truth[row];
      for (let j = 0; j < bucket.tallies.length; j++) {
        const value = counts ? 1 : values[row * width + j];
        if (!Number.isFinite(value)) continue;
        aggregate.add(bucket.tallies[j], value, time);
        bucket.tallies[j].count++;
      }
    }
    return touched;
  }

  #meet(key: string, block: Block, row: number, touched: Map<string, SeriesState>): SeriesState {
    const series = this.#series.get(key) ?? {
      labels: block.keys ? (block.labelsOf?.(row) ?? { key }) : {},
      open: new Map(),
      next: -Infinity,
      latest: -Infinity,
    };
    touched.set(key, series);
    return series;
  }

  #openBucket(series: SeriesState, index: number, time: number, shared: SharedState): Bucket | undefined {
    if (this.context.arrival === "live") {
      // One wrong clock would make all later rows of the series late.
      if (
        time > Date.now() + DAY &&
        time - series.latest > LONGEST_LIVE_GAP * this.#grid.size &&
        series.latest > -Infinity
      )
        return undefined;
    } else if (this.#grid !== EXACT_TIMES)
      this.#checkSize(Math.max(shared.last, index) - Math.min(shared.first, index));
    shared.first = Math.min(shared.first, index);
    shared.last = Math.max(shared.last, index);
    const bucket = {
      tallies: shared.layout.names.map(() => ({ count: 0, value: 0 })),
      from: time,
      to: time,
      truth: -1,
    };
    series.open.set(index, bucket);
    return bucket;
  }

  #checkSize(rows: number): void {
    if (rows <= MOST_ROWS) return;
    throw new InputError(
      `Buckets of ${this.options.every} would make more than 10 million rows. Give a larger --every, or look for a wrong time.`,
    );
  }

  /** Passes on the series' buckets before `end`. */
  #close(key: string, series: SeriesState, end: number): void {
    const { open, labels } = series;
    const due = [...open.keys()].filter((index) => index < end).sort((a, b) => a - b);
    const fillTo = (stop: number): void => {
      const count = stop - series.next;
      if (this.#grid === EXACT_TIMES || !Number.isFinite(count)) return;
      if (this.context.arrival === "live" && count > LONGEST_LIVE_GAP) return;
      this.#checkSize(this.#closed.length + count);
      for (let index = series.next; index < stop; index++) {
        const start = this.#grid.startOf(index);
        // The clocks may have skipped the whole of it.
        if (start < this.#grid.startOf(index + 1)) this.#closed.push({ start, key, labels });
      }
    };
    for (const index of due) {
      const bucket = open.get(index) as Bucket;
      fillTo(index);
      this.#closed.push({ start: this.#grid.startOf(index), key, labels, bucket });
      this.#noteMargins(index, bucket);
      open.delete(index);
      series.next = this.#grid === EXACT_TIMES ? index + 1e-3 : index + 1;
    }
    if (this.#grid === EXACT_TIMES || series.next === -Infinity) return;
    fillTo(end);
    series.next = Math.max(series.next, end);
  }

  #noteMargins(index: number, { from, to }: Bucket): void {
    if (this.#grid === EXACT_TIMES) return;
    const clock = (time: number): number => this.#zone.toLocal(time);
    const lead = clock(from) - clock(this.#grid.startOf(index));
    noteMargins(this.#shared as SharedState, index, [lead, clock(this.#grid.startOf(index + 1)) - clock(to)]);
  }

  /** The time of a silent series runs on with that on the wall, less the silence that is usual for one bucket. */
  #sweep(now: number): void {
    if (now - this.#sweptAt < SECOND) return;
    this.#sweptAt = now;
    const grace = Math.max(LEAST_SILENCE, this.#grid.size) + this.#lateness;
    for (const [key, series] of [...this.#series.entries()]) {
      const overdue = now - (this.#heardAt.get(key) ?? this.#openedAt) - grace;
      if (overdue <= 0) continue;
      const before = this.#closed.length;
      this.#close(key, series, this.#grid.indexOf(series.latest + overdue));
      if (this.#closed.length > before) this.#series.set(key, series);
    }
  }

  #release(): Block[] {
    const rows = this.#closed;
    this.#closed = [];
    if (rows.length === 0) return [];
    const { layout, aggregate } = this.#shared as SharedState;
    const timeCell = (time: number): Cell => {
      if (!this.context.dated) return time / SECOND;
      return this.options.zone === undefined ? new Date(time) : this.#zone.format(time);
    };
    return toBlocks(rows, layout, aggregateNamed(aggregate), timeCell);
  }

  /** A stream may never end, so it tells at each power of ten. */
  #leaveOut(): void {
    if (Number.isInteger(Math.log10(++this.#leftOut.late)) && this.context.arrival === "live") this.#tellLeftOut();
  }

  #tellLeftOut(): void {
    const { late, undated } = this.#leftOut;
    if (late > 0)
      this.context.notice?.(`Rows left out because their bucket had closed: ${late}. --lateness waits for such rows.`);
    if (undated > 0) this.context.notice?.(`Rows left out because they have no time: ${undated}.`);
  }
}
