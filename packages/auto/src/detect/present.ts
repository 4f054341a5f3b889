// From columns to the objects that a program reads.
import { type AnomalyEvent, MISSING, OUTLIER } from "@tsad/core";
import type { Columns, Results } from "./job.js";
import { inSlices } from "./slices.js";
import type { DetectedEvent, DetectedRow, Detection, Reading } from "./types.js";

const known = (value: number | undefined): number | null => (value === undefined || Number.isNaN(value) ? null : value);

function toEvent({ key, start, end, peak, score, reason, expected, blame: [blamed] }: AnomalyEvent): DetectedEvent {
  return {
    ...(key !== "" && { key }),
    ...(!Number.isNaN(start.time) && {
      start: new Date(start.time),
      end: new Date(end.time),
      peak: new Date(peak.time),
    }),
    startIndex: start.row,
    endIndex: end.row,
    peakIndex: peak.row,
    score,
    reason: reason ?? null,
    feature: blamed?.feature ?? null,
    value: known(blamed?.value),
    expected: known(expected),
  };
}

function rowMaker(
  { data, bands = [], scores, labels, owners, keys }: Columns,
  firstIndex: number,
): (row: number) => DetectedRow {
  const { width, values, times } = data;
  const names = data.names ?? Array.from({ length: width }, (_, j) => `x${j}`);
  const own = names.map((name) => bands.find(({ feature }) => feature === name));
  const readingAt = (row: number, j: number): Reading => ({
    value: known(values[row * width + j]),
    expected: known(own[j]?.expected[row]),
    lower: known(own[j]?.lower[row]),
    upper: known(own[j]?.upper[row]),
  });
  return (row) => {
    const { value, expected, lower, upper } = readingAt(row, 0);
    const anomaly = labels[row] === MISSING ? null : labels[row] === OUTLIER;
    const result: DetectedRow = {
      index: firstIndex + row,
      value,
      expected,
      lower,
      upper,
      score: known(scores[row]),
      anomaly,
    };
    if (times) result.time = new Date(times[row]);
    if (owners) result.key = keys[owners[row]];
    if (width > 1) result.features = Object.fromEntries(names.map((name, j) => [name, readingAt(row, j)]));
    return result;
  };
}

export async function present(
  { blocks, events, incidents, notices }: Results,
  firstIndex: number,
  signal?: AbortSignal,
): Promise<Detection> {
  const rows: DetectedRow[] = [];
  for (const block of blocks) {
    const rowAt = rowMaker(block, firstIndex + rows.length);
    await inSlices(block.data.rows, signal, (row) => rows.push(rowAt(row)));
  }
  return { events: events.map(toEvent), rows, incidents, notices };
}
