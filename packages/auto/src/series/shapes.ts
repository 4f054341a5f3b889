// Stretches of one column that are unlike its others, which a model of single values cannot see.
import { bridgeGaps, mainPeriod } from "@tsad/kernels";
import { SETTINGS } from "../baseline/settings.js";
import { type Diagnosis, diagnose } from "./diagnosis.js";
import { type Habits, learnHabits, standardised } from "./habits.js";
import { findHills, type Hill } from "./hills.js";
import { noiseCeiling } from "./noise-ceiling.js";
import { findOutages } from "./outages.js";
import { rounds } from "./rounds.js";
import { runsWhere } from "./runs.js";
import { recursExactly, withoutAlignedCycle, withoutCycle } from "./season.js";
import { isPlainNoise } from "./traits.js";
import { type Survey, survey } from "./views.js";
import { WEIGHTS } from "./weights.js";

export interface ShapeEvent extends Pick<Diagnosis, "start" | "end" | "reason"> {
  /** The rows that its evidence reaches, which long windows make more than its own. */
  from: number;
  to: number;
}

export interface Shapes {
  /** Whether the column is noise around its season, and no wave. */
  isPlain?: boolean;
  /** For each row; 1 is as high as chance would go. */
  heights: Float64Array;
  events: ShapeEvent[];
}

export interface ShapeOptions {
  cutoff: number;
  /** See `SurveyOptions`. */
  effort: number;
  nJobs: number;
}

/** A longer series is judged in parts, each against itself, which keeps time linear and memory bounded. */
export const LONGEST_PART = 120_000;
const OVERLAP = 1024;
/** Fewer rows hold too few windows to tell which are usual. */
const FEWEST_ROWS = 200;
/** Shorter gaps are bridged and then forgotten. */
const SHORTEST_GAP = 3;
const KEPT_GAP = 8;
const MOSTLY_MISSING = 0.15;
/** The ceiling is fitted to series that include their own highest peaks, which healthy rows do not. */
const NEW_ROWS_CAUTION = 1.5;
/** Windows cannot place a peak more finely than its summit, so the rows there share its height. In noise it is broader. */
const LOWEST_HILL = 0.5;
const SUMMIT = 0.85;
const NOISY_SUMMIT = 0.75;

function gapsOf(series: Float64Array): Uint8Array {
  const gaps = new Uint8Array(series.length);
  for (const [start, end] of runsWhere(series.length, (row) => Number.isNaN(series[row]))) {
    if (end - start >= SHORTEST_GAP) gaps.fill(1, start, end);
  }
  return gaps;
}

/** In plain noise, the model of normal is the better judge of what a single value can show. */
export function isLeftToBaseline({ reason }: Pick<Diagnosis, "reason">, isPlain: boolean): boolean {
  return isPlain && (reason === "spike" || reason === "dip" || reason.startsWith("level shift"));
}

/** `ordinary` is the survey of healthy rows, or `scored` itself. `gaps` is 1 for each row that is made up. */
function findShapes(scored: Survey, ordinary: Survey, habits: Habits, gaps: Uint8Array, cutoff: number): Shapes {
  const isPlain = isPlainNoise(ordinary);
  const hills: Hill[] = [];
  let first: Float64Array | undefined;
  for (const { heights, top, traits } of rounds(scored, ordinary, habits, gaps, WEIGHTS.blend)) {
    const fitted = noiseCeiling(traits, top, first ? WEIGHTS.laterCeiling : WEIGHTS.firstCeiling);
    const ceiling = fitted * (scored === ordinary ? 1 : NEW_ROWS_CAUTION);
    first ??= heights.map((height) => height / ceiling);
    const bar = cutoff * ceiling * (isPlain ? SETTINGS.plainCaution : 1);
    if (top < bar) break;
    hills.push(...findHills(heights, bar));
  }
  const heights = first ?? new Float64Array(gaps.length);
  for (const { start, end, height } of findHills(heights, LOWEST_HILL, isPlain ? NOISY_SUMMIT : SUMMIT))
    heights.fill(height, start, end);
  const period = mainPeriod(habits.periods)?.rows ?? 0;
  const events = hills.flatMap((hill): ShapeEvent[] => {
    const found = diagnose(scored.values, hill, ordinary.values, period);
    if (!found || isLeftToBaseline(found, isPlain)) return [];
    const { start, end, reason } = found;
    const isPattern =
      scored === ordinary && habits.periods.some(({ rows }) => recursExactly(scored.values, start, end, rows));
    return isPattern ? [] : [{ start, end, reason, from: Math.min(start, hill.from), to: Math.max(end, hill.to) }];
  });
  return { heights, events: [...findOutages(scored, habits, gaps, cutoff), ...events], isPlain };
}

export function moved({ start, end, from, to, reason }: ShapeEvent, move: (row: number) => number): ShapeEvent {
  return { start: move(start), end: move(end), from: move(from), to: move(to), reason };
}

function inParts(
  series: Float64Array,
  judge: (part: Float64Array) => Shapes,
  progress?: (done: number) => void,
): Shapes {
  const parts = Math.ceil(series.length / LONGEST_PART);
  if (parts === 1) return judge(series);
  const whole: Shapes = { heights: new Float64Array(series.length), events: [] };
  for (let part = 0; part < parts; part++) {
    const [start, end] = [part, part + 1].map((border) => Math.round((border * series.length) / parts));
    const offset = Math.max(0, start - OVERLAP);
    const { heights, events } = judge(series.subarray(offset, end + OVERLAP));
    whole.heights.set(heights.subarray(start - offset, end - offset), start);
    for (const event of events) {
      if (event.start + offset >= end || event.end + offset <= start) continue;
      whole.events.push(moved(event, (row) => row + offset));
    }
    progress?.((part + 1) / parts);
  }
  return whole;
}

export const noShapes = (rows: number): Shapes => ({ heights: new Float64Array(rows), events: [] });

/** In a series that is largely missing, the rows to keep: a bridge of made-up rows would be its usual shape. */
function keptRows(series: Float64Array): Int32Array | undefined {
  const gaps = runsWhere(series.length, (row) => Number.isNaN(series[row])).filter(
    ([start, end]) => end - start > KEPT_GAP,
  );
  if (gaps.reduce((rows, [start, end]) => rows + end - start, 0) < MOSTLY_MISSING * series.length) return undefined;
  const isKept = new Uint8Array(series.length).fill(1);
  for (const [start, end] of gaps) isKept.fill(0, start + KEPT_GAP, end);
  return Int32Array.from(isKept.keys()).filter((row) => isKept[row] === 1);
}

function shortened(series: Float64Array, rows = keptRows(series)): Float64Array {
  return rows ? Float64Array.from(rows, (row) => series[row]) : series;
}

function withoutLongGaps(series: Float64Array, judge: (rows: Float64Array) => Shapes): Shapes {
  const rows = keptRows(series);
  const { heights, events, isPlain } = judge(shortened(series, rows));
  if (!rows) return { heights, events, isPlain };
  const all = new Float64Array(series.length);
  for (const [i, row] of rows.entries()) all[row] = heights[i];
  return { heights: all, events: events.map((event) => moved(event, (i) => rows[i] ?? series.length)) };
}

/** Judges one evenly spaced column: against itself, or new rows against the last of those that it was made from. */
export class ShapeJudge {
  readonly #healthy: Float64Array;
  readonly #isTooShort: boolean;
  #habits: Habits | undefined;
  #ordinary: Survey | undefined;

  constructor(
    readonly series: Float64Array,
    readonly options: ShapeOptions,
  ) {
    this.#healthy = shortened(series).subarray(-LONGEST_PART);
    this.#isTooShort = series.reduce((rows, value) => rows + Number(!Number.isNaN(value)), 0) < FEWEST_ROWS;
  }

  judgeOwn(progress: (done: number) => void): Shapes {
    if (this.#isTooShort) return noShapes(this.series.length);
    const judge = (part: Float64Array): Shapes => {
      const habits = this.series.length > LONGEST_PART ? learnHabits(bridgeGaps(part)) : this.#healthyHabits();
      const own = this.#survey(part, habits);
      return findShapes(own, own, habits, gapsOf(part), this.options.cutoff);
    };
    return withoutLongGaps(this.series, (rows) => inParts(rows, judge, progress));
  }

  judgeNew(series: Float64Array): Shapes {
    if (this.#isTooShort) return noShapes(series.length);
    const habits = this.#healthyHabits();
    this.#ordinary ??= this.#survey(this.#healthy, habits);
    const ordinary = this.#ordinary;
    const judge = (part: Float64Array): Shapes =>
      findShapes(this.#survey(part, habits, ordinary.values), ordinary, habits, gapsOf(part), this.options.cutoff);
    return withoutLongGaps(series, (rows) => inParts(rows, judge));
  }

  #healthyHabits(): Habits {
    this.#habits ??= learnHabits(bridgeGaps(this.#healthy));
    return this.#habits;
  }

  #survey(series: Float64Array, habits: Habits, reference?: Float64Array): Survey {
    const values = standardised(bridgeGaps(series), habits);
    const rest = (reference ? withoutAlignedCycle : withoutCycle)(values, habits.cycle);
    return survey({ values, rest }, habits, { ...this.options, reference });
  }
}
