// The defaults on series whose truth is known because they were made up.
import { createMatrix, findEvents, median, SeededRandom, sum } from "@tsad/core";
import type { Interval } from "@tsad/metrics";
import type { EverydaySeries } from "./everyday-series.js";
import { NOISE, noise } from "./synthetic.js";
import { eventsOf, isNear, type Maker, scoreWith } from "./verdicts.js";

export interface EverydayOutcome {
  series: EverydaySeries;
  missed: Interval[];
  /** Flagged events more than three rows from any fault, and how many more a stream raised before it could know better. */
  wrong: Interval[];
  early: number;
  /** In deviations: the median error of `expected`, and the band's median half-width. */
  error: number;
  halfWidth: number;
}

export function judgeEveryday(make: Maker, series: EverydaySeries): EverydayOutcome {
  const { data, faults, means, deviations, learnedAt } = series;
  const { labels, expected, lower, upper } = scoreWith(make, data);
  const flagged = eventsOf(labels);
  const stray = flagged.filter((event) => !faults.some((fault) => isNear(event, fault, 3)));
  const wrong = stray.filter(([start]) => start >= learnedAt || make().mode === "batch");
  const inDeviations = (size: (row: number) => number): number =>
    median(deviations.map((deviation, row) => size(row) / deviation).filter(Number.isFinite));
  return {
    series,
    missed: faults.filter(([start, end]) => !labels.subarray(start, end).includes(1)),
    wrong,
    early: stray.length - wrong.length,
    error: inDeviations((row) => Math.abs((expected?.[0][row] ?? Number.NaN) - means[row])),
    halfWidth: inDeviations((row) => ((upper?.[0][row] ?? Number.NaN) - (lower?.[0][row] ?? Number.NaN)) / 2),
  };
}

export interface EverydayFigures {
  recall: number;
  precision: number;
  error: number;
  halfWidth: number;
}

export function summarise(outcomes: EverydayOutcome[]): EverydayFigures {
  const faults = sum(outcomes.map(({ series }) => series.faults.length));
  const found = faults - sum(outcomes.map(({ missed }) => missed.length));
  return {
    recall: found / faults,
    precision: found / (found + sum(outcomes.map(({ wrong }) => wrong.length))),
    error: median(outcomes.map(({ error }) => error)),
    halfWidth: median(outcomes.map(({ halfWidth }) => halfWidth)),
  };
}

/** As many rows in short series as in long ones: 100,000 of each kind. */
const CLEAN_LENGTHS = [...Array(50).fill(100), ...Array(25).fill(1000), ...Array(6).fill(5000), 40_000];

/** False events per 10,000 rows, for each kind of clean noise. */
export function falseEventRates(make: Maker, seed: number): Record<string, number> {
  const random = new SeededRandom(seed);
  const rates = (Object.keys(NOISE) as (keyof typeof NOISE)[]).map((kind) => {
    const counts = CLEAN_LENGTHS.map(
      (rows) => findEvents(scoreWith(make, createMatrix(rows, 1, noise(kind, rows, random)))).length,
    );
    return [kind, (1e4 * sum(counts)) / sum(CLEAN_LENGTHS)];
  });
  return Object.fromEntries(rates);
}

/** False events per 10,000 rows on independent noise in many columns. */
export function wideFalseEventRate(make: Maker, width: number, seed: number): number {
  const rows = 20_000;
  const data = createMatrix(rows, width, noise("gaussian", rows * width, new SeededRandom(seed)));
  const times = new Float64Array(rows).map((_, row) => Date.UTC(2024, 0, 1) + 60_000 * row);
  return (1e4 * findEvents(scoreWith(make, { ...data, times })).length) / rows;
}
