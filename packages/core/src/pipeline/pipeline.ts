import { isComplete } from "../data/matrix.js";
import type { FitOptions } from "../detector/batch-detector.js";
import { MISSING, OUTLIER } from "../detector/results.js";
import { InputError } from "../errors.js";
import type { Signal } from "../incidents/incident.js";
import { type IncidentSettings, IncidentStage } from "../incidents/incident-stage.js";
import type { Span } from "../spec/nested.js";
import { type KeyedState, MemoryStore, type StateStore } from "../state/keyed-state.js";
import type { Block, Feed, OpenStage, Outcome, SeriesPart, Stage, StageContext } from "./contracts.js";
import { type AnomalyEvent, EventMerger, type OpenEvent } from "./events.js";
import type { KeyedDetectors } from "./keyed-detectors.js";
import { gathered, withIdleTurns } from "./pacing.js";
import { localScorer, type Scorer, type Scoring, scoreNext } from "./scorer.js";
import { screenSeries, setAsideRows } from "./screening.js";
import { joinSeries } from "./series.js";
import { type SeriesRows, splitSeries } from "./split.js";

export interface PipelineOptions extends FitOptions, IncidentSettings {
  /** Score each row from the rows before it alone, in constant memory. */
  stream?: boolean;
  /** Each column is a series of its own. */
  wide?: boolean;
  /** How many normal rows in a row an event may contain. */
  mergeGap?: number;
  /** What shapes the rows before the detectors, and rules on their results after them, in this order. */
  stages?: readonly Stage[];
  /** For `step`. With "stream", no stage goes by the clock on the wall. Defaults to "live". */
  arrival?: "stream" | "live";
  /** For `runPipeline`: only events and incidents that reach into this latest stretch are written, at the end. */
  last?: Span;
  /** The zone in which that stretch's days are counted. */
  zone?: string;
  /** Where all stages but the detectors keep their state. For those, see `KeyedDetectors.keptIn`. */
  state?: StateStore;
  /** Scores for `run`, in place of the detectors on this thread. */
  scorer?: Scorer;
  notice?(message: string): void;
}

export interface Totals {
  rows: number;
  flagged: number;
  /** Rows left unscored because a value was missing. */
  missing: number;
  /** Complete rows left unscored, because the detector was not ready. */
  notReady: number;
  events: number;
  /** Rows that a stage kept from being judged, if there were any. */
  setAside?: number;
}

const flushed = (stage: OpenStage): Block[] | undefined => stage.flush?.();
/** A series takes about 2 kB while its step is under way. With more than these, only one step is. */
const MOST_OVERLAPPED_SERIES = 20_000;
const NO_ROWS = { blocks: [], series: [], events: [] } as const;

/**
 * Takes blocks through the stages: shape, detect, rules, events and incidents. Files, the service and Kafka workers
 * all drive this.
 *
 * @example
 * const pipeline = new Pipeline(new KeyedDetectors(blueprintOf(RobustZScore())));
 * const { incidents } = pipeline.step({ data: toMatrix([0.4, 97]), keys: ["web", "db"] });
 */
export class Pipeline {
  readonly totals: Totals = { rows: 0, flagged: 0, missing: 0, notReady: 0, events: 0 };
  readonly events: EventMerger;
  readonly #openEvents: KeyedState<OpenEvent>;
  readonly #stages: OpenStage[];
  readonly #context: StageContext;
  readonly #incidents: IncidentStage;
  readonly #scorer: Scorer;

  constructor(
    readonly detectors: KeyedDetectors,
    private readonly options: PipelineOptions = {},
  ) {
    const { state = new MemoryStore(), stages = [], scorer, mergeGap } = options;
    this.events = new EventMerger(mergeGap);
    this.#openEvents = state.table("event");
    for (const [key, open] of this.#openEvents.entries()) this.events.open.set(key, open);
    this.#context = { dated: true, arrival: options.arrival ?? "live", notice: options.notice };
    this.#stages = stages.map((stage) => stage.open(state, this.#context));
    this.#incidents = new IncidentStage(state, options);
    this.#scorer = scorer ?? localScorer(detectors, options);
  }

  /** Scores the next rows of a stream. */
  step(block: Block): Outcome {
    return this.#stepHere(this.#shape([block]));
  }

  /** Takes rows that an adapter has scored through the stages after the detectors. */
  conclude(input: readonly Block[], scored: readonly SeriesPart[]): Outcome {
    const series = this.#stages.reduce((parts, stage) => (stage.judge ? parts.map(stage.judge, stage) : parts), scored);
    const events: AnomalyEvent[] = [];
    for (const part of series) this.#mergeEvents(part, events);
    const blocks = joinSeries(input, series, this.options);
    this.#count(blocks, events, setAsideRows(series));
    return { blocks, series, events, ...this.#incidents.push(series) };
  }

  /** The steps until `release` are one delivery, whose series may come in any order. Its incidents wait for that. */
  hold(): void {
    this.#incidents.holds = true;
  }

  release(): Outcome {
    return { ...NO_ROWS, ...this.#incidents.release() };
  }

  /** Call about once a second while a live source has nothing to read, so that series that have stopped are noticed. */
  tick(now: number = Date.now()): Outcome {
    const due = this.#shape([], (stage) => stage.tick?.(now));
    return due.length > 0 ? this.#stepHere(due) : { ...NO_ROWS, ...this.#incidents.tick(now) };
  }

  /** Call when all rows up to the latest have come: finds the series that have stopped, and applies new silences. */
  settle(): Outcome {
    return { ...NO_ROWS, ...this.#incidents.settle() };
  }

  /** Drops a series. An incident that only it kept open resolves. */
  forget(key: string): Outcome {
    this.detectors.delete(key);
    this.events.open.delete(key);
    this.#openEvents.delete(key);
    return { ...NO_ROWS, ...this.#incidents.forget(key) };
  }

  /** Ends a series' part in an open incident, because a person has dealt with it. */
  dismiss(key: string, kind: Signal["kind"]): Outcome {
    return { ...NO_ROWS, ...this.#incidents.dismiss(key, kind) };
  }

  /** Scores what the stages hold back, and ends the events that are still open. */
  finish(): Outcome {
    return this.#end(this.#stepHere(this.#shape([], flushed)));
  }

  #end(last: Outcome): Outcome {
    for (const key of this.events.open.keys()) this.#openEvents.delete(key);
    const ended = this.events.flush();
    this.totals.events += ended.length;
    const { incidents, revised } = this.#incidents.finish();
    const retold = new Set(incidents.map(({ id }) => id));
    return {
      ...last,
      events: last.events.concat(ended),
      incidents: [...(last.incidents ?? []), ...incidents],
      revised: [...(last.revised ?? []).filter(({ id }) => !retold.has(id)), ...revised],
    };
  }

  /** Scores a whole input. Detectors that were not trained before are fitted to it. */
  async *run(feed: Feed): AsyncGenerator<Outcome> {
    const { stream, wide, notice, stages } = this.options;
    const { mode, trained, blueprint } = this.detectors;
    if (stream && mode === "batch" && !trained) {
      throw new InputError(
        `${blueprint.part.type} must be fitted before it can score a stream. Give --fit or --load, wrap it in Refit, or choose a streaming detector.`,
      );
    }
    const isUnordered = feed.unordered && !stages?.some(({ regroups }) => regroups);
    const sort = isUnordered && !stream;
    if (sort) notice?.("The rows are not in time order. They are scored in time order and written in their own.");
    else if (isUnordered) notice?.("The rows are not in time order, and a stream is scored as it comes.");
    this.#incidents.dated = feed.dated ?? true;
    this.#context.dated = feed.dated ?? true;
    this.#context.arrival = feed.live && (stream || mode === "streaming") ? "live" : stream ? "stream" : "whole";
    if (stream || (mode === "streaming" && !sort)) {
      yield* feed.live === false ? this.#runAhead(feed) : this.#runLive(feed);
    } else {
      const blocks: Block[] = [];
      for await (const block of this.#shaped(feed)) blocks.push(block);
      this.hold();
      yield this.conclude(blocks, await this.#score(splitSeries(blocks, { wide, sort }), trained ? "new" : "fit"));
    }
    yield this.#end(NO_ROWS);
  }

  async *#runLive(feed: Feed): AsyncGenerator<Outcome> {
    for await (const block of feed.live ? withIdleTurns(this.#shaped(feed)) : this.#shaped(feed)) {
      const blocks = block ? [block] : this.#shape([], (stage) => stage.tick?.(Date.now()));
      const outcome =
        blocks.length > 0
          ? this.conclude(blocks, await this.#score(splitSeries(blocks, this.options), "stream"))
          : { ...NO_ROWS, ...this.#incidents.tick(Date.now()) };
      if (blocks.length > 0 || outcome.incidents?.length || outcome.revised?.length) yield outcome;
    }
  }

  /** With a scorer elsewhere, the next step is read and sent off while the last is being scored. */
  async *#runAhead(feed: Feed): AsyncGenerator<Outcome> {
    const { scorer, wide } = this.options;
    const underWay: { blocks: Block[]; scored: Promise<SeriesPart[]> }[] = [];
    let keyCount = 1;
    // A waiting generator keeps its variables alive, so a step is held only by these two functions and the queue.
    const begin = (blocks: Block[]): number => {
      const series = splitSeries(blocks, this.options);
      const scored = this.#score(series, "stream");
      // A failure is taken up in its turn.
      scored.catch(() => {});
      underWay.push({ blocks, scored });
      keyCount = wide ? series.length / blocks[0].data.width : series.length;
      this.#incidents.holds ||= series.some(({ key }) => key !== "");
      return series.length;
    };
    const end = async (): Promise<Outcome> => {
      const [{ blocks, scored }] = underWay.splice(0, 1);
      return this.conclude(blocks, await scored);
    };
    for await (const blocks of gathered(this.#shaped(feed), () => keyCount)) {
      const isLarge = begin(blocks.splice(0)) > MOST_OVERLAPPED_SERIES;
      const ahead = scorer && this.#incidents.holds && !isLarge ? 1 : 0;
      while (underWay.length > ahead) yield await end();
      // The reader's loop holds an outcome until it gets the next.
      if (isLarge) yield NO_ROWS;
    }
    if (underWay.length > 0) yield await end();
  }

  async *#shaped(feed: Feed): AsyncGenerator<Block> {
    for await (const block of feed.blocks) yield* this.#shape([block]);
    yield* this.#shape([], flushed);
  }

  /** `due` gives what a stage passes on besides. */
  #shape(input: Block[], due?: (stage: OpenStage) => Block[] | undefined): Block[] {
    return this.#stages.reduce((blocks, stage) => {
      const shaped = blocks.flatMap((block) => stage.shape?.(block) ?? block);
      return shaped.concat(due?.(stage) ?? []);
    }, input);
  }

  #stepHere(blocks: readonly Block[]): Outcome {
    if (blocks.length === 0) return NO_ROWS;
    const { seen, reveal } = screenSeries(splitSeries(blocks, this.options), this.#stages);
    return this.conclude(blocks, reveal(seen.map((part) => scoreNext(this.detectors, part))));
  }

  async #score(series: readonly SeriesRows[], scoring: Scoring): Promise<SeriesPart[]> {
    const { seen, reveal } = screenSeries(series, this.#stages);
    return reveal(await this.#scorer.score(seen, scoring));
  }

  #mergeEvents(part: SeriesPart, ended: AnomalyEvent[]): void {
    const wasOpen = this.events.open.has(part.key);
    for (const event of this.events.push(part, this.totals.rows)) ended.push(event);
    const open = this.events.open.get(part.key);
    if (open) this.#openEvents.set(part.key, open);
    else if (wasOpen) this.#openEvents.delete(part.key);
  }

  #count(blocks: Outcome["blocks"], events: readonly AnomalyEvent[], setAside: ReadonlySet<number>): void {
    const { totals } = this;
    const firstRow = totals.rows;
    totals.events += events.length;
    for (const { data, scored } of blocks) {
      const start = totals.rows - firstRow;
      totals.rows += data.rows;
      for (let i = 0; i < data.rows; i++) {
        if (scored.labels[i] === OUTLIER) totals.flagged++;
        else if (scored.labels[i] !== MISSING) continue;
        else if (setAside.has(start + i)) totals.setAside = (totals.setAside ?? 0) + 1;
        else if (isComplete(data.values, i * data.width, (i + 1) * data.width)) totals.notReady++;
        else totals.missing++;
      }
    }
  }
}
