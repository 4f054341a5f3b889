// The model of normal for one column: a scale, seasons, a trend, how the level moves, and the noise around it.
import { DAY, parseDuration, WEEK } from "@tsad/core";
import { slotOf, spansBothKinds } from "./calendar.js";
import { incrementsOf, isCounter } from "./counter.js";
import { fitNoise, type Noise } from "./noise.js";
import { type Episode, noteEpisode } from "./recurrence.js";
import { deviationOf, sampledQuantile } from "./robust.js";
import { fromScale, noiseFloor, type Scale, supportOf, toScale } from "./scale.js";
import type { Season } from "./season.js";
import { SETTINGS } from "./settings.js";
import { fitSmoothing, startingRows } from "./smoothing.js";
import { fitSpread, type Spread, spreadAt } from "./spread.js";
import { fitStructure, refitStructure, type Series } from "./structure.js";
import { type Dynamics, startTracking, Tracker, type TrackerState } from "./tracker.js";

/** Plain data. */
export interface Model {
  isDated: boolean;
  step: number;
  /** The clock of the first and the last row that it was fitted to. */
  first: number;
  last: number;
  isCounter: boolean;
  isNonNegative: boolean;
  scale: Scale;
  seasons: Season[];
  /** The trend per step, counted from `last`. */
  slope: number;
  spread: Spread;
  dynamics: Dynamics;
  rows: number;
  /** Whether it has seen enough to know how weekends differ from working days. */
  knowsWeekends: boolean;
}

export interface ModelOptions {
  /** The score from which a row is flagged. */
  cutoff: number;
  /** How many series share the risk of a false event. */
  crowd: number;
  period?: number | string;
  counter?: boolean;
  settleAfter?: number | string;
}

export interface ModelFit {
  model: Model;
  /** The tracker before the first row and after the last, and the departures between. */
  start: TrackerState;
  end: TrackerState;
  episodes: Episode[];
}

const UNBOUNDED: Noise = { deviation: 1, below: 1e100, above: 1e100 };

function toClock(span: number | string, step: number): number {
  return typeof span === "number" ? span * step : parseDuration(span);
}

/** A day, but 20 to 300 rows, and 8 rows of a week or more. A normal that was seen only briefly is given up sooner. */
function patienceOf({ step, isDated, values }: Series, settleAfter: ModelOptions["settleAfter"]): number {
  if (settleAfter !== undefined) return Math.max(1, Math.round(toClock(settleAfter, step) / step));
  const usual = !isDated ? 300 : step >= WEEK ? 8 : Math.max(20, Math.min(300, Math.round(DAY / step)));
  return Math.min(usual, Math.max(8, values.length));
}

function withIncrements(series: Series): Series {
  const increments = incrementsOf(series.values, series.clocks, series.step);
  const clocks = series.clocks.filter((_, i) => !Number.isNaN(increments[i]));
  return { ...series, clocks, values: increments.filter((increment) => !Number.isNaN(increment)) };
}

/** The seasons' sum at a clock, and the share of the noise's variance that their own error has. */
export function seasonAt(seasons: readonly Season[], clock: number, into: { value: number; doubt: number }): void {
  into.value = 0;
  into.doubt = 0;
  for (const season of seasons) {
    const slot = slotOf(season, clock);
    into.value += season.values[slot];
    if (season.support[slot] > 0) into.doubt += 1 / season.support[slot];
  }
}

/** A row's own share in its season makes its residual smaller, and the season's error makes a new row's larger. */
export function doubtFactor(doubt: number, wasFitted: boolean): number {
  return Math.sqrt(wasFitted ? 1 - Math.min(0.5, doubt) : 1 + doubt);
}

/** The rows as the tracker reads them. */
interface Replay {
  values: Float64Array;
  clocks: Float64Array;
  spreads: Float64Array;
  step: number;
}

interface Traces {
  residuals: Float64Array[];
  isCalm: Uint8Array;
  episodes: Episode[];
  end: TrackerState;
}

function replay(
  { values, clocks, spreads, step }: Replay,
  dynamics: Dynamics,
  start: TrackerState,
  cutoff: number,
): Traces {
  const tracker = new Tracker(dynamics, { ...start }, cutoff, () => 0);
  const [present, longRun, drift, run] = [0, 1, 2, 3].map(() => new Float64Array(values.length));
  const isCalm = new Uint8Array(values.length);
  const episodes: Episode[] = [];
  for (let i = 0; i < values.length; i++) {
    const elapsed = i > 0 ? clocks[i] - clocks[i - 1] : 0;
    tracker.assess(values[i], clocks[i], spreads[i], elapsed > 1.5 * step ? Math.round(elapsed / step) - 1 : 0);
    tracker.accept();
    present[i] = tracker.residual * dynamics.present.deviation;
    longRun[i] = tracker.longResidual;
    drift[i] = tracker.drift;
    run[i] = tracker.run * dynamics.present.deviation;
    isCalm[i] = Number(tracker.sign === 0);
    noteEpisode(episodes, tracker, clocks[i]);
  }
  return { residuals: [present, longRun, drift, run], isCalm, episodes, end: tracker.state };
}

function calmOnly(residuals: Float64Array, isCalm: Uint8Array): Float64Array {
  const calm = new Float64Array(residuals.length);
  let count = 0;
  for (let i = 0; i < residuals.length; i++) if (isCalm[i]) calm[count++] = residuals[i];
  return count > 0 ? calm.subarray(0, count) : residuals;
}

function widened({ deviation, below, above }: Noise, factor: number): Noise {
  return { deviation, below: factor * below, above: factor * above };
}

/** The tracker's state before the first of these rows: their own middle, and their own noise. */
export function startOf(values: Float64Array, rate: number, deviation: number): TrackerState {
  const rows = startingRows(rate, values.length);
  const head = values.subarray(0, SETTINGS.noiseMemory);
  const steps = head.subarray(1).map((value, i) => value - head[i]);
  const variance = values.length > 2 * head.length ? (deviationOf(steps, deviation) / deviation) ** 2 / 2 : 1;
  return startTracking(sampledQuantile(values, 0.5, 0, rows), rows, variance);
}

/**
 * The noise is measured on a first pass with a rough band, which keeps faults out of the level. Rows before `denseFrom`
 * are an older, thinner sample that serves the seasons only.
 */
export function fitModel(given: Series, options: ModelOptions, denseFrom = -Infinity, earlier?: Model): ModelFit {
  const counts = (options.counter ?? isCounter(given.values)) && given.values.length > 2;
  const increments = counts ? withIncrements(given) : given;
  const series = increments.values.length > 0 ? increments : given;
  const { step, isDated } = series;
  const support = supportOf(series.values);
  const period = options.period === undefined ? undefined : toClock(options.period, step);
  const isKept =
    earlier?.isCounter === (series !== given) &&
    earlier.step === step &&
    earlier.isNonNegative === support.isNonNegative;
  const structure = isKept
    ? refitStructure(series, support, earlier.scale, earlier.seasons)
    : fitStructure(series, support, period);
  const { scale, seasons } = structure;
  const floor = noiseFloor(scale, support) + (seasons.length > 0 ? 1e-6 * deviationOf(structure.scaled, 0) : 0);
  const from = Math.max(
    0,
    series.clocks.findIndex((clock) => clock >= denseFrom),
  );
  const clocks = series.clocks.subarray(from);
  const last = clocks[clocks.length - 1];
  const rows = clocks.length;
  const steps = new Float64Array(rows);
  for (let i = 0; i < rows; i++) steps[i] = (clocks[i] - last) / step;
  const { slope, rate, deviation, wander } = fitSmoothing(structure.rest.subarray(from), steps, floor);

  const values = new Float64Array(rows);
  const seasonal = new Float64Array(rows);
  const doubts = new Float64Array(rows).fill(1);
  const here = { value: 0, doubt: 0 };
  for (let i = 0; i < rows; i++) {
    values[i] = structure.rest[from + i] - slope * steps[i];
    if (seasons.length === 0) continue;
    seasonAt(seasons, clocks[i], here);
    seasonal[i] = here.value;
    doubts[i] = doubtFactor(here.doubt, true);
  }
  const spread = fitSpread(values, seasonal, floor);
  const spreads = doubts.map((doubt, i) => doubt * spreadAt(spread, seasonal[i]));
  const input = { values, clocks, spreads, step };
  const patience = patienceOf(series, options.settleAfter);
  const parameters = (structure.parameters * rows) / series.values.length + (slope === 0 ? 1 : 2);
  const typical = sampledQuantile(structure.scaled, 0.5);
  const beyond = (residual: number, ratio: number): number => {
    const value = fromScale(scale, typical + residual);
    if (!(support.isNonNegative && value > 0)) return Infinity;
    return toScale(scale, residual > 0 ? value * ratio : value / ratio) - typical;
  };
  const noiseOptions = { floor, parameters, crowd: options.crowd, beyond };
  const roughBound = SETTINGS.bound + 30 / rows;
  const rough = { deviation, below: roughBound, above: roughBound };
  const middle = sampledQuantile(values, 0.5);
  const roughDynamics = {
    rate,
    wander,
    patience,
    present: rough,
    longRun: {
      ...UNBOUNDED,
      deviation: Math.max(
        deviation,
        deviationOf(
          values.map((v) => v - middle),
          floor,
        ),
      ),
    },
    drift: UNBOUNDED,
    run: UNBOUNDED,
  };
  const start = startOf(values, rate, deviation);
  // Noise in proportion to the level may be symmetric, and then reaches further down than its logarithm suggests.
  const evened = (noise: Noise): Noise => {
    const skew = scale.kind === "log" ? Math.min(0.12, (SETTINGS.bound * noise.deviation) / 2) : 0;
    return { ...noise, below: Math.max(noise.below, SETTINGS.bound * (1 + skew)) };
  };
  const measure = ({ residuals, isCalm }: Traces): Dynamics => {
    const [present, longRun, drift, run] = residuals.map((own, channel) =>
      fitNoise(
        own,
        calmOnly(own, isCalm),
        channel >= 2 ? { ...noiseOptions, floor: floor / (channel === 2 ? 4 : 2) } : noiseOptions,
      ),
    );
    return {
      rate,
      wander,
      patience,
      present: evened(present),
      longRun: widened(evened(longRun), SETTINGS.longBound),
      drift: widened(drift, SETTINGS.driftBound),
      run: widened(run, SETTINGS.runBound),
    };
  };
  const first = replay(input, roughDynamics, start, 1);
  let dynamics = measure(first);
  // What the rough band took for departures may be the series' own tail, which the slower tests must then allow for.
  if (first.episodes.length > 0 && Math.max(dynamics.present.below, dynamics.present.above) > 1.25 * roughBound)
    dynamics = measure(
      replay(
        input,
        {
          ...dynamics,
          longRun: { ...UNBOUNDED, deviation: dynamics.longRun.deviation },
          drift: UNBOUNDED,
          run: UNBOUNDED,
        },
        start,
        1,
      ),
    );
  const { episodes, end } = replay(input, dynamics, start, options.cutoff);
  const model = {
    isDated,
    step,
    first: series.clocks[0],
    last,
    isCounter: series !== given,
    isNonNegative: support.isNonNegative,
    scale,
    seasons,
    slope,
    spread,
    dynamics,
    rows,
    knowsWeekends: !isDated || step >= DAY || spansBothKinds(series.clocks[0], last + step),
  };
  return { model, start, end, episodes };
}
