// The detect stage.
import { type Awaitable, andThen } from "../awaitable.js";
import type { FitOptions } from "../detector/batch-detector.js";
import type { Scored } from "../detector/results.js";
import { fitAndScore } from "../detector/whole-series.js";
import { InputError, isInputError, preview } from "../errors.js";
import type { SeriesPart } from "./contracts.js";
import type { KeyedDetectors } from "./keyed-detectors.js";
import type { SeriesRows } from "./split.js";

/** The rows are the next of a stream, or else a whole series: one to be fitted, or a new one for a trained detector. */
export type Scoring = "stream" | "fit" | "new";

/** Takes series through their detectors, wherever those are. Calls may overlap, and take effect in their order. */
export interface Scorer {
  score(series: readonly SeriesRows[], scoring: Scoring): Promise<SeriesPart[]>;
}

export function scoreNext(detectors: KeyedDetectors, { key, labels, rows, data }: SeriesRows): SeriesPart {
  const detector = detectors.getReady(key);
  // The results of some rows of a block are copied back into it, so their arrays go no further.
  const scored = detector.process(data, { explain: true, pooled: rows !== undefined });
  detectors.noteChange(key, detector, data);
  return { key, labels, rows, data, scored, features: detector.features };
}

async function scoreWhole(
  detectors: KeyedDetectors,
  part: SeriesRows,
  asNew: boolean,
  { progress }: FitOptions,
): Promise<SeriesPart> {
  const detector = asNew ? detectors.getReady(part.key) : detectors.get(part.key);
  try {
    const scored: Scored = await (asNew && detector.mode === "batch"
      ? detector.predictNewAsync(part.data)
      : fitAndScore(detector, part.data, { canWait: true, explain: true, progress }));
    detectors.noteChange(part.key, detector);
    return { ...part, scored, features: detector.features };
  } catch (error) {
    throw part.key !== "" && isInputError(error)
      ? new InputError(`Series ${preview(part.key)}: ${error.message}`)
      : error;
  }
}

/** Scores one series' rows on this thread. It is what a `Scorer` is made of. @internal */
export function scoreSeries(
  detectors: KeyedDetectors,
  part: SeriesRows,
  scoring: Scoring,
  options: FitOptions = {},
): Awaitable<SeriesPart> {
  return scoring === "stream" ? scoreNext(detectors, part) : scoreWhole(detectors, part, scoring === "new", options);
}

export function localScorer(detectors: KeyedDetectors, options: FitOptions): Scorer {
  return {
    async score(series, scoring) {
      const scored: SeriesPart[] = [];
      for (const part of series) {
        const pending = andThen(scoreSeries(detectors, part, scoring, options), (result) => scored.push(result));
        if (pending instanceof Promise) await pending;
      }
      return scored;
    },
  };
}
