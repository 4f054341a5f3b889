// Lavin and Ahmad (2015), "Evaluating Real-time Anomaly Detection Algorithms: the Numenta Anomaly Benchmark".
import { InputError, knownOptions } from "@tsad/core";
import { readScores } from "./inputs.js";
import { type Interval, mergeIntervals } from "./intervals.js";

export interface NabProfile {
  tpWeight: number;
  fpWeight: number;
  fnWeight: number;
}

export const NAB_PROFILES = {
  standard: { tpWeight: 1, fpWeight: 0.11, fnWeight: 1 },
  reward_low_FP_rate: { tpWeight: 1, fpWeight: 0.22, fnWeight: 1 },
  reward_low_FN_rate: { tpWeight: 1, fpWeight: 0.11, fnWeight: 2 },
} satisfies Record<string, NabProfile>;

export interface NabSeries {
  /** NaN never raises an alarm. */
  scores: ArrayLike<number>;
  windows: readonly Interval[];
}

export interface NabResult {
  /** 0 for no alarm at all, 100 for one alarm at the start of every window. NaN for a corpus with no window. */
  score: number;
  raw: number;
  /** Scores at or above it are alarms. */
  threshold: number;
  windowsFound: number;
  windowsMissed: number;
  falseAlarms: number;
}

/** The first rows of a file, in which a detector learns and its alarms do not count. */
export function nabProbation(rows: number): number {
  return Math.min(Math.floor(0.15 * rows), 750);
}

/** Windows centred on labelled rows that together span a tenth of the file. One that starts in probation is dropped. */
export function nabWindows(anomalies: readonly number[], rows: number): Interval[] {
  const half = Math.floor(Math.floor((0.1 * rows) / anomalies.length) / 2);
  const windows = anomalies.map((row): Interval => [Math.max(0, row - half), Math.min(rows, row + half + 1)]);
  return mergeIntervals(
    windows.filter(([start]) => start >= nabProbation(rows)),
    { mergeAdjacent: false },
  );
}

/** From near 1 at a window's start (−1), through 0 at its end, to −1 long after it. */
function timeliness(position: number): number {
  return position >= 3 ? -1 : 2 / (1 + Math.exp(5 * position)) - 1;
}

/** What lowering the threshold to `score` adds, before a profile's weights. */
interface Step {
  score: number;
  reward: number;
  penalty: number;
  found: number;
  falseAlarms: number;
}

function addWindowSteps(scores: Float64Array, [start, end]: Interval, probation: number, steps: Step[]): void {
  // Only a window's first alarm counts, so only a row that outscores all before it can ever matter.
  let record: Step | undefined;
  for (let row = Math.max(start, probation); row < end; row++) {
    if (scores[row] <= (record?.score ?? -Infinity)) continue;
    const reward = timeliness((row - end) / (end - start)) / timeliness(-1);
    if (record) Object.assign(record, { reward: record.reward - reward, found: 0 });
    record = { score: scores[row], reward, penalty: 0, found: 1, falseAlarms: 0 };
    steps.push(record);
  }
}

function addSteps(series: NabSeries, steps: Step[]): void {
  const scores = readScores(series.scores);
  const probation = nabProbation(scores.length);
  const windows = mergeIntervals(series.windows, { mergeAdjacent: false });
  if (windows.length < series.windows.length || (windows.at(-1)?.[1] ?? 0) > scores.length) {
    throw new InputError(`NAB windows must not overlap, and must lie within the ${scores.length} rows.`);
  }
  for (let i = 0; i <= windows.length; i++) {
    const [start, end] = windows[i - 1] ?? [0, 0];
    for (let row = Math.max(end, probation); row < (windows[i]?.[0] ?? scores.length); row++) {
      const penalty = i === 0 ? -1 : timeliness((row - end + 1) / (end - start - 1));
      if (scores[row] > -Infinity) steps.push({ score: scores[row], reward: 0, penalty, found: 0, falseAlarms: 1 });
    }
    if (i < windows.length) addWindowSteps(scores, windows[i], probation, steps);
  }
}

/** Scores a corpus under each profile, at `threshold` or else at the best single threshold for the whole corpus. */
export function nabScores<Name extends string = keyof typeof NAB_PROFILES>(
  corpus: readonly NabSeries[],
  options: { profiles?: Record<Name, NabProfile>; threshold?: number } = {},
): Record<Name, NabResult> {
  const { profiles = NAB_PROFILES, threshold } = knownOptions("nabScores", options, ["profiles", "threshold"]);
  const steps: Step[] = [];
  for (const series of corpus) addSteps(series, steps);
  steps.sort((a, b) => b.score - a.score);
  const windows = corpus.reduce((sum, series) => sum + series.windows.length, 0);

  const resultFor = ({ tpWeight, fpWeight, fnWeight }: NabProfile): NabResult => {
    let best = { gain: 0, threshold: Infinity, found: 0, falseAlarms: 0 };
    for (let i = 0, gain = 0, found = 0, falseAlarms = 0; i < steps.length; i++) {
      const step = steps[i];
      if (threshold !== undefined && step.score < threshold) break;
      gain += step.reward * tpWeight + step.penalty * fpWeight + step.found * fnWeight;
      found += step.found;
      falseAlarms += step.falseAlarms;
      if (steps[i + 1]?.score === step.score) continue;
      if (threshold !== undefined || gain > best.gain) best = { gain, threshold: step.score, found, falseAlarms };
    }
    return {
      score: windows === 0 ? Number.NaN : (100 * best.gain) / (windows * (tpWeight + fnWeight)),
      raw: best.gain - windows * fnWeight,
      threshold: threshold ?? best.threshold,
      windowsFound: best.found,
      windowsMissed: windows - best.found,
      falseAlarms: best.falseAlarms,
    };
  };
  const results = Object.entries<NabProfile>(profiles).map(([name, profile]) => [name, resultFor(profile)]);
  return Object.fromEntries(results);
}
