// Measures the noise around the level by replaying the tracker, first with a rough band that keeps faults out of it.
import { fitNoise, type Noise, type NoiseOptions } from "./noise.js";
import { type Episode, noteEpisode } from "./recurrence.js";
import { deviationOf, differences, sampledQuantile } from "./robust.js";
import { SETTINGS } from "./settings.js";
import { type Smoothing, startingRows } from "./smoothing.js";
import { DRIFT_ROWS, type Dynamics, RUN_ROWS, startTracking, Tracker, type TrackerState } from "./tracker.js";

/** The rows as the tracker reads them: without seasons and trend, and each with the relative size of its noise. */
export interface Rest {
  values: Float64Array;
  clocks: Float64Array;
  spreads: Float64Array;
  step: number;
}

export interface DynamicsOptions extends NoiseOptions {
  cutoff: number;
  patience: number;
}

export interface DynamicsFit {
  dynamics: Dynamics;
  /** The tracker before the first row and after the last, and the departures between. */
  start: TrackerState;
  end: TrackerState;
  episodes: Episode[];
}

interface Replay extends Pick<DynamicsFit, "end" | "episodes"> {
  /** For each of the tracker's four tests, and whether each row belongs to no departure. */
  residuals: Float64Array[];
  isCalm: Uint8Array;
  /** Each departure's highest score, with its sign. */
  peaks: number[];
}

const NO_BOUND = 1e100;
const unbounded = (deviation: number): Noise => ({ deviation, below: NO_BOUND, above: NO_BOUND });

function replay(
  { values, clocks, spreads, step }: Rest,
  dynamics: Dynamics,
  start: TrackerState,
  cutoff: number,
): Replay {
  const tracker = new Tracker(dynamics, { ...start }, cutoff, () => 0);
  const rows = values.length;
  const all = new Float64Array(4 * rows);
  const isCalm = new Uint8Array(rows);
  const episodes: Episode[] = [];
  const peaks: number[] = [];
  const { deviation } = dynamics.present;
  for (let i = 0; i < rows; i++) {
    const elapsed = i > 0 ? clocks[i] - clocks[i - 1] : 0;
    tracker.assess(values[i], clocks[i], spreads[i], elapsed > 1.5 * step ? Math.round(elapsed / step) - 1 : 0);
    all[i] = tracker.residual * deviation;
    all[rows + i] = tracker.longResidual;
    all[2 * rows + i] = tracker.drift;
    all[3 * rows + i] = tracker.run * deviation;
    if (tracker.sign === 0) isCalm[i] = 1;
    else if (tracker.rows === 1) peaks.push(tracker.sign * tracker.score);
    else if (tracker.score > Math.abs(peaks[peaks.length - 1])) peaks[peaks.length - 1] = tracker.sign * tracker.score;
    tracker.accept();
    noteEpisode(episodes, tracker, clocks[i]);
  }
  const residuals = [0, 1, 2, 3].map((test) => all.subarray(test * rows, (test + 1) * rows));
  return { residuals, isCalm, episodes, peaks, end: tracker.state };
}

function calmOnly(residuals: Float64Array, isCalm: Uint8Array): Float64Array {
  if (!isCalm.includes(0) || !isCalm.includes(1)) return residuals;
  const calm = new Float64Array(residuals.length);
  let count = 0;
  for (let i = 0; i < residuals.length; i++) if (isCalm[i]) calm[count++] = residuals[i];
  return calm.subarray(0, count);
}

function widened({ deviation, below, above }: Noise, down: number, up = down): Noise {
  return { deviation, below: down * below, above: up * above };
}

/** The tracker's state before the first of these rows: their own middle, and their own noise. */
function startOf(values: Float64Array, { rate, deviation }: Smoothing): TrackerState {
  const rows = startingRows(rate, values.length);
  const head = values.subarray(0, 64);
  const variance =
    values.length > 2 * head.length ? (deviationOf(differences(head), deviation) / deviation) ** 2 / 2 : 1;
  return startTracking(sampledQuantile(values, 0.5, 0, rows), rows, variance);
}

function measure({ residuals, isCalm }: Replay, earlier: Dynamics, options: DynamicsOptions): Dynamics {
  const noiseOf = (test: number, least: number): Noise =>
    fitNoise(residuals[test], calmOnly(residuals[test], isCalm), least, options);
  const present = noiseOf(0, options.floor);
  const longRun = noiseOf(1, options.floor);
  // A moving mean varies at least about as much as it would on independent rows.
  const drift = noiseOf(2, longRun.deviation / Math.sqrt(2 * DRIFT_ROWS - 1));
  const run = noiseOf(3, (0.8 * present.deviation) / Math.sqrt(2 * RUN_ROWS - 1));
  return {
    ...earlier,
    present,
    longRun: widened(longRun, SETTINGS.longBound),
    drift: widened(drift, SETTINGS.driftBound),
    run: widened(run, SETTINGS.runBound),
  };
}

/** More departures on one side than can be incidents are a habit. Gives the factor by which the band takes it in. */
function habitFactor(peaks: readonly number[], sign: number, rows: number): number {
  const own = peaks.map((peak) => sign * peak).filter((peak) => peak > 0);
  const incidents = Math.max(SETTINGS.fewestIncidents, Math.floor(SETTINGS.incidentShare * rows));
  return own.length > incidents ? SETTINGS.habitReach * own.sort((a, b) => b - a)[incidents] : 1;
}

export function fitDynamics(rest: Rest, smoothing: Smoothing, options: DynamicsOptions): DynamicsFit {
  const { values } = rest;
  const { rate, wander, deviation } = smoothing;
  const start = startOf(values, smoothing);
  const middle = sampledQuantile(values, 0.5);
  const overall = deviationOf(
    values.map((value) => value - middle),
    deviation,
  );
  const bound = SETTINGS.bound + 30 / values.length;
  const present = { deviation, below: bound, above: bound };
  const slowTestsOff = { longRun: unbounded(overall), drift: unbounded(1), run: unbounded(1) };
  const rough = { rate, wander, patience: options.patience, present, ...slowTestsOff };
  const first = replay(rest, rough, start, 1);
  let dynamics = measure(first, rough, options);
  const reach = Math.max(dynamics.present.below, dynamics.present.above) * dynamics.present.deviation;
  // What the rough band took for departures may be the series' own tail, which the slower tests must then allow for.
  if (first.peaks.length > 0 && reach > 1.25 * bound * deviation) {
    const second = { ...dynamics, ...slowTestsOff, longRun: unbounded(dynamics.longRun.deviation) };
    dynamics = measure(replay(rest, second, start, 1), rough, options);
  }
  let last = replay(rest, dynamics, start, 1);
  for (let round = 0; round < 3; round++) {
    const [down, up] = [-1, 1].map((sign) => habitFactor(last.peaks, sign, values.length));
    if (down * up === 1) break;
    for (const test of ["present", "longRun", "drift", "run"] as const)
      dynamics[test] = widened(dynamics[test], down, up);
    last = replay(rest, dynamics, start, 1);
  }
  const { end, episodes } = options.cutoff === 1 ? last : replay(rest, dynamics, start, options.cutoff);
  return { dynamics, start, end, episodes };
}
