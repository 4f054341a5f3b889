import type { Awaitable } from "../awaitable.js";
import { isComplete } from "../data/matrix.js";
import type { FitOptions } from "../detector/batch-detector.js";
import { MISSING, OUTLIER, type Scored } from "../detector/results.js";
import { fitAndScore } from "../detector/whole-series.js";
import { InputError, isInputError, preview } from "../errors.js";
import type { Block, Feed, Outcome, SeriesPart, Writer } from "./contracts.js";
import { EventMerger } from "./events.js";
import type { KeyedDetectors } from "./keyed-detectors.js";
import { joinSeries, type SeriesRows, splitSeries } from "./series.js";

export interface PipelineOptions extends FitOptions {
  /** Score each row from the rows before it alone, in constant memory. */
  stream?: boolean;
  /** Each column is a series of its own. */
  wide?: boolean;
  /** How many normal rows in a row an event may contain. */
  mergeGap?: number;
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
}

/** Takes blocks through their keys' detectors. Files, the service and Kafka workers all drive this. */
export class Pipeline {
  readonly totals: Totals = { rows: 0, flagged: 0, missing: 0, notReady: 0, events: 0 };
  readonly events: EventMerger;

  constructor(
    readonly detectors: KeyedDetectors,
    private readonly options: PipelineOptions = {},
  ) {
    this.events = new EventMerger(options.mergeGap);
  }

  /** Scores the next rows of a stream. */
  step(block: Block): Outcome {
    const series = splitSeries([block], this.options).map((part) => {
      const detector = this.detectors.getReady(part.key);
      const scored = detector.process(part.data, { explain: true });
      return { ...part, scored, features: detector.features };
    });
    return this.#conclude([block], series);
  }

  /** Ends the events that are still open. */
  finish(): Outcome {
    const events = this.events.flush();
    this.totals.events += events.length;
    return { blocks: [], series: [], events };
  }

  /** Scores a whole input. Detectors that were not trained before are fitted to it. */
  async *run(feed: Feed): AsyncGenerator<Outcome> {
    const { stream, wide, notice } = this.options;
    const { mode, trained, blueprint } = this.detectors;
    if (stream && mode === "batch" && !trained) {
      throw new InputError(
        `${blueprint.part.type} must be fitted before it can score a stream. Give --fit or --load, wrap it in Refit, or choose a streaming detector.`,
      );
    }
    const sort = feed.unordered && !stream;
    if (sort) notice?.("The rows are not in time order. They are scored in time order and written in their own.");
    else if (feed.unordered) notice?.("The rows are not in time order, and a stream is scored as it comes.");
    if (stream || (mode === "streaming" && !sort)) {
      for await (const block of feed.blocks) yield this.step(block);
    } else {
      const blocks: Block[] = [];
      for await (const block of feed.blocks) blocks.push(block);
      const series: SeriesPart[] = [];
      for (const part of splitSeries(blocks, { wide, sort })) series.push(await this.#scoreWhole(part, trained));
      yield this.#conclude(blocks, series);
    }
    yield this.finish();
  }

  async #scoreWhole(part: SeriesRows, asNew: boolean): Promise<SeriesPart> {
    const detector = asNew ? this.detectors.getReady(part.key) : this.detectors.get(part.key);
    const score = (): Awaitable<Scored> =>
      asNew && detector.mode === "batch"
        ? detector.predictNewAsync(part.data)
        : fitAndScore(detector, part.data, { canWait: true, explain: true, progress: this.options.progress });
    try {
      return { ...part, scored: await score(), features: detector.features };
    } catch (error) {
      throw part.key !== "" && isInputError(error)
        ? new InputError(`Series ${preview(part.key)}: ${error.message}`)
        : error;
    }
  }

  #conclude(input: readonly Block[], series: readonly SeriesPart[]): Outcome {
    const { totals } = this;
    const events = series.flatMap((part) => this.events.push(part, totals.rows));
    const blocks = joinSeries(input, series, this.options);
    totals.events += events.length;
    for (const { data, scored } of blocks) {
      totals.rows += data.rows;
      for (let i = 0; i < data.rows; i++) {
        if (scored.labels[i] === OUTLIER) totals.flagged++;
        else if (scored.labels[i] !== MISSING) continue;
        else if (isComplete(data.values, i * data.width, (i + 1) * data.width)) totals.notReady++;
        else totals.missing++;
      }
    }
    return { blocks, series, events };
  }
}

/** Trains the detectors on a feed and discards its scores. */
export async function trainDetectors(
  detectors: KeyedDetectors,
  feed: Feed,
  options: PipelineOptions = {},
): Promise<Totals> {
  return runPipeline(feed, detectors, [], { ...options, stream: false });
}

/** Scores a feed into the writers. After a failure, every writer is aborted. */
export async function runPipeline(
  feed: Feed,
  detectors: KeyedDetectors,
  writers: readonly Writer[],
  options: PipelineOptions = {},
): Promise<Totals> {
  const pipeline = new Pipeline(detectors, options);
  try {
    for await (const outcome of pipeline.run(feed)) for (const writer of writers) await writer.write(outcome);
    for (const writer of writers) await writer.close?.();
  } catch (error) {
    await Promise.allSettled(writers.map(async (writer) => writer.abort?.()));
    throw error;
  }
  return pipeline.totals;
}
