// The options of SeasonalHybridESD that speak of days, weeks and periods, as numbers of rows.
import { DAY, describeDuration, finiteValues, HOUR, InputError, type Matrix, MONTH, quantile, WEEK } from "@tsad/core";
import { detectPeriods, dominantPeriod } from "@tsad/kernels";
import type { EsdOptions } from "./options.js";

const PEAK_QUANTILES = { med_max: 0.5, p95: 0.95, p99: 0.99 };

/** Milliseconds between the rows of a grid; NaN if they have no times. */
export function stepOf({ times, rows }: Matrix): number {
  return times ? (times[rows - 1] - times[0]) / (rows - 1) : Number.NaN;
}

/** The season that people keep at this step: a day, or else a week, or else a year. */
function calendarPeriod(step: number): number | undefined {
  const counts = [DAY, WEEK, 12 * MONTH].map((season) => season / step);
  const count = counts.find((each) => each >= 2);
  return count !== undefined && Math.abs(count - Math.round(count)) < 0.2 ? Math.round(count) : undefined;
}

const isMultiple = (longer: number, shorter: number): boolean =>
  Math.abs(longer / shorter / Math.round(longer / shorter) - 1) < 0.03;

export function choosePeriod(data: Matrix, notice: (message: string) => void): number {
  const step = stepOf(data);
  const calendar = calendarPeriod(step);
  const fits = calendar !== undefined && 2 * calendar <= data.rows;
  const found = fits ? detectPeriods(data.values) : [];
  const agrees =
    fits &&
    (found.length === 0 || found.some(({ rows }) => isMultiple(Math.max(rows, calendar), Math.min(rows, calendar))));
  const period = agrees ? calendar : Math.round(dominantPeriod(data.values) ?? 1);
  if (period > 1) {
    notice(
      `SeasonalHybridESD uses a period of ${period} rows${step > 0 ? ` (${describeDuration(period * step)})` : ""}. Set period to change that.`,
    );
  } else {
    const short =
      calendar && !fits
        ? ` The series has ${data.rows} rows, but two periods of ${calendar} take ${2 * calendar}.`
        : "";
    notice(`SeasonalHybridESD found no period and removes no seasonal part.${short}`);
  }
  return period;
}

function needStep(data: Matrix, option: string, remedy: string): number {
  const step = stepOf(data);
  if (step > 0) return step;
  throw new InputError(`${option} needs rows with times. Give a time column, or set ${remedy}.`);
}

/** The rows that are tested together. */
export function stretchRows(data: Matrix, period: number, options: EsdOptions): number {
  const { longterm, longtermPeriod, piecewiseMedianPeriodWeeks: weeks } = options;
  if (longtermPeriod !== undefined && longtermPeriod < 2 * period) {
    throw new InputError(
      `longtermPeriod is ${longtermPeriod} rows, but two periods of ${period} take ${2 * period}. Raise it.`,
    );
  }
  if (longtermPeriod !== undefined || !longterm) return Math.min(data.rows, longtermPeriod ?? Infinity);
  return Math.min(
    data.rows,
    Math.max(2 * period + 1, Math.round((weeks * WEEK) / needStep(data, "longterm", "longtermPeriod"))),
  );
}

/** The first row that may be flagged. */
export function firstReported(data: Matrix, period: number, { onlyLast }: EsdOptions): number {
  if (typeof onlyLast === "boolean") return onlyLast ? data.rows - period : 0;
  return (
    data.rows - Math.ceil((onlyLast === "day" ? DAY : HOUR) / needStep(data, `onlyLast "${onlyLast}"`, "it to true"))
  );
}

/** The least value that may be flagged: a quantile of the maxima of the UTC days, or of a stretch's periods. */
export function peakLevel(data: Matrix, stretch: Float64Array, period: number, options: EsdOptions): number {
  if (options.threshold === "None") return -Infinity;
  const times = options.period === undefined ? data.times : undefined;
  const values = times ? data.values : stretch;
  const groupOf = (row: number): number => Math.floor(times ? times[row] / DAY : row / period);
  const peaks = new Float64Array(groupOf(values.length - 1) - groupOf(0) + 1).fill(-Infinity);
  for (let row = 0; row < values.length; row++) {
    const group = groupOf(row) - groupOf(0);
    if (values[row] > peaks[group]) peaks[group] = values[row];
  }
  return quantile(finiteValues(peaks), PEAK_QUANTILES[options.threshold]);
}
