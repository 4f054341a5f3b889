// What the author of a source, a stage or a sink writes.
import type { Awaitable } from "../awaitable.js";
import type { Matrix } from "../data/matrix.js";
import type { FeatureBand } from "../detector/band.js";
import type { Scored } from "../detector/results.js";
import type { Incident, IncidentNews, Labels } from "../incidents/incident.js";
import type { Blueprint, Json, Registry } from "../spec/types.js";
import type { StateStore } from "../state/keyed-state.js";
import type { AnomalyEvent } from "./events.js";
import type { KeyedDetectors } from "./keyed-detectors.js";
import type { PipelineOptions } from "./pipeline.js";
import type { SeriesRows } from "./split.js";

export type Cell = string | number | boolean | Date | null;

/** The input as it came, all columns included, so that a sink can copy it. */
export interface Records {
  readonly names: readonly string[];
  readonly rows: number;
  value(row: number, column: number): Cell;
}

/** Consecutive rows of the input. */
export interface Block {
  data: Matrix;
  /** Each row's series, where there are several. */
  keys?: readonly string[];
  /** What a row's key is made of. Without it, a series has the one label `key`. */
  labelsOf?(row: number): Labels;
  /** Where the source stands after these rows, for `Feed.commit`. */
  position?: Json;
  /** Ground truth: 1, 0 or NaN. Detectors never see it. */
  truth?: Float64Array;
  records?: Records;
  /** What the input calls its times. */
  timeName?: string;
  /** These are buckets that the input ended within. */
  unfinished?: boolean;
}

/** An open source. Ending the iteration of `blocks`, early or not, releases it. */
export interface Feed {
  features: readonly string[];
  /** Whether `times` are instants. If not, they are seconds or steps from an unknown start, times 1,000. */
  dated?: boolean;
  /** Whether the rows are far from time order, as in a file with the newest first. */
  unordered?: boolean;
  /**
   * True if rows come as they happen, so that a series can be missed while nothing arrives. False if all are there
   * already, so that the pipeline may read ahead. Without it, each block is answered before the next is read.
   */
  live?: boolean;
  blocks: AsyncIterable<Block> | Iterable<Block>;
  /** Called with a block's position once the sinks have delivered all results up to there. */
  commit?(position: Json): Awaitable<void>;
}

export interface OpenContext {
  /** What relative paths are relative to. */
  directory?: string;
  /** The zone of times that have no offset, and of those written for a person. */
  zone?: string;
  notice?(message: string): void;
  /** Under `tsad watch`: the monitor's name, and whether the process ends after one poll. */
  monitor?: { name: string; once: boolean };
  /** Where a person finds the service's console, for links to incidents. */
  consoleUrl?: string;
}

export interface SourceContext extends OpenContext {
  /** Columns that the detector reads as categories, and that may hold text. */
  categorical?: readonly string[];
  /** The columns that a trained detector expects. They are the features if the input has them all. */
  expected?: readonly string[];
  /** The rows are for training, so they need not have the label or the columns to ignore. */
  training?: boolean;
  /** The rows will be put into buckets, which are counted if that is "count". So they may have no features. */
  regrouped?: "count" | boolean;
  /** Ends the input early, as if there were no more of it. */
  signal?: AbortSignal;
  /** Reports the share of the input that was read, where its size is known. */
  progress?(done: number): void;
}

/** All of a pipeline but its source. */
export interface HostedJob
  extends OpenContext,
    Pick<PipelineOptions, "wide" | "mergeGap" | "incidents" | "explain" | "stages"> {
  sinks: readonly Blueprint<Sink>[];
  /** The spec, and whatever new keys start from. */
  detectors: KeyedDetectors;
  /** Names the saved model that they were loaded from, so that another is not mixed with its state. */
  model?: string;
  registry: Registry;
  /** Ends the job, after a last commit. */
  signal?: AbortSignal;
  /** Discard state that another spec left. */
  reset?: boolean;
}

/** The rows with `after < time <= until`. A poller may give more. */
export interface PollRequest {
  after: number;
  until: number;
  /** No other series is wanted. */
  only?: readonly Labels[];
  /** The poller's own, which it may change. It is stored with the monitor's position. */
  memo: Record<string, Json>;
  signal?: AbortSignal;
}

/** A source that can be asked for any stretch of time, as a monitor needs. Durations are in milliseconds. */
export interface Poller {
  /** Says which rows it gives. When it changes, the monitor learns afresh. */
  identity: string;
  stepMs: number;
  historyMs: number;
  /** How long to wait for late samples. */
  delayMs: number;
  /** After how long without rows a series is forgotten. */
  forgetMs: number;
  /** The time between polls. */
  intervalMs: number;
  /** How far each poll reaches back before the latest row, for series whose rows are written later. */
  overlapMs: number;
  /** Blocks with times and keys, each series in time order. */
  read(request: PollRequest): AsyncIterable<Block>;
}

export interface Source {
  /** What to call it in messages. */
  readonly name?: string;
  /** It may never end, so it is scored as a stream. */
  readonly live?: boolean;
  open(context?: SourceContext): Promise<Feed>;
  /** For a source that commits the pipeline's state with its position: runs the job itself, and says what it did. */
  host?(job: HostedJob): Promise<string>;
  /** For a source that `tsad watch` can follow. */
  poller?(context?: SourceContext): Poller;
}

/** A stage on one stream of rows. It keeps what it must remember in the store that it was opened on. */
export interface OpenStage {
  /** Before the detectors: gives the blocks to score in place of this one, which may be none. */
  shape?(block: Block): Block[];
  /** What `shape` still holds back when the input ends. */
  flush?(): Block[];
  /** While a live input is idle: gives the blocks that are due by `now`, a time on the wall's clock. */
  tick?(now: number): Block[];
  /** Around the detectors: gives what they are to see of a series' rows, in one piece or several. */
  screen?(part: SeriesRows): Screened[];
  /** After the detectors: gives a series' results as events, incidents and sinks are to see them. */
  judge?(part: SeriesPart): SeriesPart;
}

export interface Screened {
  /** Its key chooses the detector. */
  seen: SeriesRows;
  /** Turns the result for `seen` into that of the rows as they came. */
  reveal(scored: SeriesPart): SeriesPart;
}

/** The pipeline keeps it up to date, so a stage reads it when rows come, and not when it opens. */
export interface StageContext {
  /** Whether the times are instants. */
  dated: boolean;
  /** Nothing is scored until all is read; or a file is scored as it is read; or rows come as they happen. */
  arrival: "whole" | "stream" | "live";
  notice?(message: string): void;
}

export interface Stage {
  /** It makes rows of its own from those that come, so the input need not be in order or have a numeric column. */
  readonly regroups?: SourceContext["regrouped"];
  open(state: StateStore, context?: StageContext): OpenStage;
}

/** One series' rows of a block, in time order where the pipeline sorted them. */
export interface SeriesPart {
  /** Empty when the input is one series. */
  key: string;
  labels?: Labels;
  /** Where each row stands in the block; absent when they are the block's rows in order. */
  rows?: Int32Array;
  data: Matrix;
  /** The columns that the detector uses, to which explanations refer. */
  features: readonly string[];
  scored: Scored;
  /** 1 for each row that a stage kept from being judged. */
  setAside?: Uint8Array;
}

export interface ScoredBlock extends Block {
  /** The results on the block's own rows. */
  scored: Pick<Scored, "scores" | "labels" | "thresholds" | "extras">;
  /** Where the detector gives one, each feature's band on those rows. */
  bands?: readonly FeatureBand[];
}

/** What one step of the pipeline hands to the sinks. */
export interface Outcome extends Partial<IncidentNews> {
  /** The next blocks of a stream, or all blocks of an input that was scored whole. */
  blocks: readonly ScoredBlock[];
  /** The same rows by series. Their `rows` count through all of `blocks`. */
  series: readonly SeriesPart[];
  /** The events that have ended. */
  events: readonly AnomalyEvent[];
}

/** An open sink. The pipeline waits for each call, which is how a slow sink slows the reading. */
export interface Writer {
  write(outcome: Outcome): Awaitable<void>;
  /** Delivers all that was written so far. A source that records its progress needs this, and calls it first. */
  flush?(): Awaitable<void>;
  /** Before the first write: the incidents that were told before this writer was opened, and are still open. */
  resume?(open: readonly Incident[]): void;
  /** Makes the output final. */
  close?(): Awaitable<void>;
  /** Discards what is not final yet, after a failure. */
  abort?(): Awaitable<void>;
}

export interface Sink {
  /** All that it reads of an outcome, so that a monitor queues no more for it. */
  readonly content?: "rows" | "events" | "incidents";
  /** It has no use for rows that are older than this. */
  readonly maxAgeMs?: number;
  open(context?: OpenContext): Awaitable<Writer>;
}
