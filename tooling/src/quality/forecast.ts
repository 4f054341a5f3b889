// Forecasts from rolling origins, beside the seasonal naive forecast, Prophet and MSTL.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { forecast } from "@tsad/auto";
import { mean, parseTime, usualStep } from "@tsad/core";
import { PythonPeer } from "../bench/python-peer.js";
import { pythonWith } from "../machine.js";
import { CACHE } from "../paths.js";
import { hasSharedData, readSharedTable } from "../shared-data.js";
import type { Figure } from "./figure.js";

interface Subject {
  file: string;
  /** In rows. The first is that of the naive forecast. */
  periods: number[];
  horizon: number;
}

interface Trial extends Subject {
  times: Float64Array;
  values: Float64Array;
  future: Float64Array;
  actual: Float64Array;
  step: number;
}

const nab = (name: string, day: number): Subject => ({
  file: `nab/data/${name}.csv`,
  periods: [day, 7 * day],
  horizon: day,
});
const daily = (name: string): Subject => ({ file: `business/${name}.csv`, periods: [7, 365], horizon: 14 });

const SUBJECTS: Subject[] = [
  ...["pedestrians", "taxi-daily", "page-views-log", "stores"].map(daily),
  { file: "business/retail-sales.csv", periods: [12], horizon: 12 },
  nab("realKnownCause/nyc_taxi", 48),
  nab("realKnownCause/ambient_temperature_system_failure", 24),
  nab("realAdExchange/exchange-3_cpm_results", 24),
  nab("realTweets/Twitter_volume_AMZN", 288),
  nab("artificialNoAnomaly/art_daily_small_noise", 288),
];
/** As shares of the rows that leave room for the horizon. */
const ORIGINS = [0.6, 0.68, 0.76, 0.84, 0.92, 1];
const MOST_ROWS = 4200;

/** The last column, added up by time. */
function seriesIn(file: string): { times: Float64Array; values: Float64Array } {
  const columns = Object.values(readSharedTable(file));
  const totals = new Map<number, number>();
  for (const [row, text] of columns[0].entries()) {
    const time = parseTime(text.replaceAll('"', ""), "ymd");
    totals.set(time, (totals.get(time) ?? 0) + Number(columns[columns.length - 1][row]));
  }
  return { times: Float64Array.from(totals.keys()), values: Float64Array.from(totals.values()) };
}

export function trialsOf(subject: Subject, origins: readonly number[] = ORIGINS): Trial[] {
  const { times, values } = seriesIn(subject.file);
  const step = usualStep(times);
  return origins.map((share) => {
    const end = Math.round(share * (times.length - subject.horizon));
    const start = Math.max(0, end - MOST_ROWS);
    const future = times.slice(end).filter((time) => Math.round((time - times[end - 1]) / step) <= subject.horizon);
    const actual = values.slice(end, end + future.length);
    return { ...subject, step, future, actual, times: times.slice(start, end), values: values.slice(start, end) };
  });
}

const stepsOf = ({ times, step }: Trial, own: Float64Array): Float64Array =>
  own.map((time) => Math.round((time - times[0]) / step));

function seasonalNaive(trial: Trial): number[] {
  const known = new Map([...stepsOf(trial, trial.times)].map((step, row) => [step, trial.values[row]]));
  const before = (step: number): number =>
    known.get(step) ?? (step < 0 ? trial.values[0] : before(step - trial.periods[0]));
  return Array.from(stepsOf(trial, trial.future), before);
}

/** The mean absolute error over that of the seasonal naive forecast within the history. */
function mase({ values, actual, periods: [period] }: Trial, predicted: ArrayLike<number>): number {
  const scale = mean(values.slice(period).map((value, row) => Math.abs(value - values[row])));
  return mean(actual.map((value, row) => Math.abs(value - predicted[row]))) / scale;
}

/** The peers take minutes, so their answers are kept for the same trials. */
async function peerForecasts(trials: readonly Trial[]): Promise<{ prophet: number[]; mstl: number[] }[]> {
  const folder = join(CACHE, "forecast-peers");
  const identity = JSON.stringify(trials.map(({ file, future }) => [file, ...future]));
  const path = join(folder, `${createHash("sha256").update(identity).digest("hex").slice(0, 16)}.json`);
  if (existsSync(path)) return JSON.parse(readFileSync(path, "utf8"));
  const peer = new PythonPeer(pythonWith("prophet", ["prophet", "statsmodels"]), "forecast/peers.py");
  const answers = [];
  try {
    for (const trial of trials) {
      const { times, values, future, periods } = trial;
      const prophet = await peer.call("prophet", times, values, future);
      const mstl = await peer.call("mstl", stepsOf(trial, times), values, stepsOf(trial, future), periods);
      answers.push({ prophet: [...prophet.answer], mstl: [...mstl.answer] });
    }
  } finally {
    peer.close();
  }
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, JSON.stringify(answers));
  return answers;
}

export async function ours(trial: Trial): Promise<{ mase: number; coverage: number; naive: number }> {
  const { times, values, horizon, future, actual } = trial;
  const { rows } = await forecast({ rows: times.length, width: 1, values, times }, { horizon, level: 0.9 });
  const origin = stepsOf(trial, times)[times.length - 1];
  const own = Array.from(stepsOf(trial, future), (step) => rows[step - origin - 1]);
  return {
    mase: mase(
      trial,
      own.map(({ expected }) => expected),
    ),
    naive: mase(trial, seasonalNaive(trial)),
    coverage: mean(own.map(({ lower, upper }, row) => Number(actual[row] >= lower && actual[row] <= upper))),
  };
}

export async function forecastFigures(): Promise<Figure[]> {
  if (!hasSharedData) return [];
  const trials = SUBJECTS.flatMap((subject) => trialsOf(subject)).filter(({ future }) => future.length > 0);
  const peers = await peerForecasts(trials);
  const results = await Promise.all(trials.map(ours));
  const [own, naive, coverage] = (["mase", "naive", "coverage"] as const).map((name) =>
    mean(results.map((each) => each[name])),
  );
  const [prophet, mstl] = (["prophet", "mstl"] as const).map((name) =>
    mean(trials.map((trial, i) => mase(trial, peers[i][name]))),
  );
  return [
    { name: "forecast: mean MASE", value: own },
    { name: "forecast: over the seasonal naive forecast's", value: own / naive, ceiling: 1, target: 1 },
    { name: "forecast: over Prophet's", value: own / prophet, ceiling: 1.05, target: 1.05 },
    { name: "forecast: over MSTL's", value: own / mstl, ceiling: 1.05, target: 1.05 },
    { name: "forecast: coverage of the 90% band", value: coverage, floor: 0.85, ceiling: 0.95 },
  ];
}
