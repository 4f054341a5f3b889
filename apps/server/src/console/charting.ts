// Stored rows as charts.
import { type AnomalyEvent, argMax, columnOf, pickColumns } from "@tsad/core";
import { SeriesRecorder } from "@tsad/report";
import type { SeriesView, Span } from "@tsad/report/charts";
import { oddestAt } from "../history/figures.js";
import { flaggedRuns, type StoredRows } from "../history/row-codec.js";
import type { Sketch } from "./views.js";

const SKETCH_BUCKETS = 60;
const CHART_POINTS = 3000;
const DRAWN_FEATURES = 4;

export const orNull = (value: number | undefined): number | null => (Number.isFinite(value) ? (value as number) : null);

/** SOD's points that came with no time share their request's. Where most do, rows are drawn by their place. */
function isDated({ data: { times } }: StoredRows): boolean {
  return 2 * times.filter((time, row) => time === times[row - 1]).length < times.length;
}

/** Each bucket keeps its lowest and its highest value, so that no spike is lost. */
export function sketchOf(rows: StoredRows, feature?: string): Sketch {
  const { data, band } = rows;
  const column = Math.max(0, data.names?.indexOf(feature ?? "") ?? 0);
  const values = columnOf(data, column);
  const places = isDated(rows) ? data.times : data.times.map((_, row) => row);
  const size = Math.ceil(data.rows / SKETCH_BUCKETS);
  const points: Sketch["points"] = [];
  for (let start = 0; start < data.rows; start += size) {
    let [low, high] = [start, start];
    for (let row = start; row < Math.min(data.rows, start + size); row++) {
      if (values[row] < values[low] || Number.isNaN(values[low])) low = row;
      if (values[row] > values[high] || Number.isNaN(values[high])) high = row;
    }
    for (const row of new Set([Math.min(low, high), Math.max(low, high)]))
      points.push([
        places[row],
        orNull(values[row]),
        orNull(band?.lower[column][row]),
        orNull(band?.upper[column][row]),
      ]);
  }
  const events = flaggedRuns(rows).map(([first, last]): Span => [places[first], places[last]]);
  return { points, events: events.slice(-SKETCH_BUCKETS) };
}

/** Of many features, `feature` and those at fault in the strongest events are drawn, and it comes first. */
export function viewOf(rows: StoredRows, feature?: string): SeriesView {
  const { data, scores, band } = rows;
  const { names = [] } = data;
  const times = isDated(rows) ? data.times : undefined;
  const at = (row: number): AnomalyEvent["start"] => ({ row, time: times?.[row] ?? Number.NaN });
  const events = flaggedRuns(rows)
    .map(([first, last]): AnomalyEvent => {
      const peak = first + argMax(scores.subarray(first, last + 1));
      const moments = { start: at(first), end: at(last), peak: at(peak) };
      return { key: "", ...moments, score: scores[peak], flaggedRows: last - first + 1, blame: [] };
    })
    .sort((a, b) => b.score - a.score);
  const strongest = data.width > 1 ? events.slice(0, DRAWN_FEATURES) : [];
  const blamed = [feature ?? [], strongest.map(({ peak }) => names[oddestAt(rows, peak.row).column])].flat();
  const columns = [...new Set([...blamed, ...names])].map((name) => names.indexOf(name)).filter((j) => j >= 0);
  const recorder = new SeriesRecorder(times !== undefined);
  recorder.add({
    data: { ...pickColumns(data, columns.slice(0, DRAWN_FEATURES)), times },
    scored: rows,
    band: band && { ...band, features: names },
  });
  return recorder.view(events, CHART_POINTS);
}
