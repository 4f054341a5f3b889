// What stands between a series' rows and its detector.
import { MISSING } from "../detector/results.js";
import type { OpenStage, Screened, SeriesPart } from "./contracts.js";
import type { SeriesRows } from "./split.js";

/** In the key of a detector that must start from nothing, and not from a trained one. @internal */
export const AFRESH = "(new normal since ";

export function unscreened(part: SeriesRows): Screened {
  return { seen: part, reveal: (scored) => scored };
}

/**
 * The detector takes these rows for missing, so it neither judges nor learns them. They keep any band that it gives.
 * @internal
 */
export function hideRows(part: SeriesRows, isHidden: (row: number) => boolean): Screened {
  const { data } = part;
  const hidden: number[] = [];
  for (let row = 0; row < data.rows; row++) if (isHidden(row)) hidden.push(row);
  if (hidden.length === 0) return unscreened(part);
  const values = data.values.slice();
  for (const row of hidden) values.fill(Number.NaN, row * data.width, (row + 1) * data.width);
  return {
    seen: { ...part, data: { ...data, values } },
    reveal(result) {
      const scores = result.scored.scores.slice();
      const labels = result.scored.labels.slice();
      const setAside = result.setAside?.slice() ?? new Uint8Array(data.rows);
      for (const row of hidden) {
        scores[row] = Number.NaN;
        labels[row] = MISSING;
        setAside[row] = 1;
      }
      return { ...result, data, setAside, scored: { ...result.scored, scores, labels } };
    },
  };
}

/** What the detectors get, and how their results, in the same order, become those of the series. */
export interface Screening {
  seen: readonly SeriesRows[];
  reveal(scored: SeriesPart[]): SeriesPart[];
}

/**
 * Each stage sees the rows as those before it left them, and reveals its results before they do. So one that cuts a
 * series into pieces must come before those that hide rows.
 */
export function screenSeries(series: readonly SeriesRows[], stages: readonly OpenStage[]): Screening {
  const screens = stages.filter((stage) => stage.screen);
  if (screens.length === 0) return { seen: series, reveal: (scored) => scored };
  let pieces = series.map(unscreened);
  for (const stage of screens) {
    pieces = pieces.flatMap((outer) =>
      (stage.screen?.(outer.seen) ?? []).map(
        (inner): Screened => ({ seen: inner.seen, reveal: (scored) => outer.reveal(inner.reveal(scored)) }),
      ),
    );
  }
  return { seen: pieces.map(({ seen }) => seen), reveal: (scored) => scored.map((part, i) => pieces[i].reveal(part)) };
}

/** Their places among the rows of all the series. */
export function setAsideRows(series: readonly SeriesPart[]): Set<number> {
  const places = new Set<number>();
  for (const { setAside = [], rows } of series)
    for (let i = 0; i < setAside.length; i++) if (setAside[i]) places.add(rows ? rows[i] : i);
  return places;
}
