// What was wrong with a row, for a detector that only scores.
import { argMax, columnOf, finiteValues, type IncidentSeries, median, OUTLIER } from "@tsad/core";
import { timeOf } from "../moments.js";
import { END } from "./history.js";
import type { StoredRows } from "./row-codec.js";
import type { Stretch } from "./runs.js";

export interface Figured extends IncidentSeries {
  /** The detector expects no value. So `feature` is this column, and `expected` its median over the rows before. */
  usualOf?: number;
}

/** A series' share in an incident, with enough rows around it to see what is usual. */
export function stretchOf({ start, end }: IncidentSeries): Required<Stretch> {
  return { from: timeOf(start), to: end === null ? END : timeOf(end), before: 60, after: 20 };
}

/** The feature that is furthest from the unflagged rows before this one, in their mean deviations, and its median there. */
export function oddestAt({ data, states }: StoredRows, row: number): { column: number; usual: number } {
  const features = Array.from({ length: data.width }, (_, column) => {
    const values = columnOf(data, column);
    const normal = finiteValues(values.subarray(0, row).filter((_, i) => states[i] !== OUTLIER));
    const usual = median(normal);
    const spread = normal.reduce((sum, value) => sum + Math.abs(value - usual), 0) / normal.length;
    return { usual, distance: Math.abs(values[row] - usual) / spread || 0 };
  });
  const column = Math.max(0, argMax(features.map(({ distance }) => distance)));
  return { column, usual: features[column].usual };
}

export function withFigures(series: IncidentSeries, rows: StoredRows): Figured {
  if (series.expected !== undefined || series.reason === "no data") return series;
  const { data, scores } = rows;
  const peak = timeOf(series.peak);
  const atPeak = [...scores.keys()].filter((row) => data.times[row] === peak && !Number.isNaN(scores[row]));
  const [row] = atPeak.sort((a, b) => scores[b] - scores[a]);
  if (row === undefined) return series;
  const { column, usual } = oddestAt(rows, row);
  const value = data.values[row * data.width + column];
  if (Number.isNaN(value - usual)) return series;
  return { ...series, feature: data.names?.[column], value, expected: usual, usualOf: column };
}
