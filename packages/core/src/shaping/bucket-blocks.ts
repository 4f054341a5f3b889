// Closed buckets as the rows of blocks.
import type { Labels } from "../incidents/incident.js";
import type { Block, Cell } from "../pipeline/contracts.js";
import type { Aggregate, Tally } from "./aggregates.js";

export interface Bucket {
  tallies: Tally[];
  /** The times of its earliest and latest row. */
  from: number;
  to: number;
  /** The highest ground truth among its rows, or -1. */
  truth: number;
}

export interface BucketRow {
  start: number;
  key: string;
  labels: Labels;
  /** Absent if it had no rows. */
  bucket?: Bucket;
}

/** The columns of the output. */
export interface BucketLayout {
  names: readonly string[];
  timeName: string;
  isKeyed: boolean;
  hasTruth: boolean;
}

const BLOCK_ROWS = 8192;

function valuesOf(rows: readonly BucketRow[], width: number, aggregate: Aggregate): Float64Array {
  const values = new Float64Array(rows.length * width).fill(aggregate.isTotal ? 0 : Number.NaN);
  for (const [row, { bucket }] of rows.entries()) {
    for (let j = 0; bucket && j < width; j++)
      values[row * width + j] = bucket.tallies[j].count > 0 ? aggregate.result(bucket.tallies[j]) : Number.NaN;
  }
  return values;
}

function toBlock(
  rows: readonly BucketRow[],
  { names, timeName, isKeyed, hasTruth }: BucketLayout,
  aggregate: Aggregate,
  timeCell: (time: number) => Cell,
): Block {
  const width = names.length;
  const values = valuesOf(rows, width, aggregate);
  const times = Float64Array.from(rows, ({ start }) => start);
  const labels = rows.map((row) => row.labels);
  const truth = hasTruth
    ? Float64Array.from(rows, ({ bucket }) => (bucket?.truth === -1 ? Number.NaN : (bucket?.truth ?? 0)))
    : undefined;
  const known = (value: number): Cell => (Number.isNaN(value) ? null : value);
  const labelNames = new Set([...new Set(labels)].flatMap(Object.keys));
  type Column = [name: string, cellAt: (row: number) => Cell];
  const columns: Column[] = [
    [timeName, (row) => timeCell(times[row])],
    ...[...labelNames].map((name): Column => [name, (row) => labels[row][name] ?? null]),
    ...names.map((name, j): Column => [name, (row) => known(values[row * width + j])]),
  ];
  if (truth) columns.push(["label", (row) => known(truth[row])]);
  return {
    data: { rows: rows.length, width, names, values, times },
    keys: isKeyed ? rows.map(({ key }) => key) : undefined,
    labelsOf: (row) => labels[row],
    truth,
    records: {
      names: columns.map(([name]) => name),
      rows: rows.length,
      value: (row, column) => columns[column][1](row),
    },
  };
}

/** In the order of time, and within one time in that of the rows. */
export function toBlocks(
  rows: BucketRow[],
  layout: BucketLayout,
  aggregate: Aggregate,
  timeCell: (time: number) => Cell,
): Block[] {
  rows.sort((a, b) => a.start - b.start);
  return Array.from({ length: Math.ceil(rows.length / BLOCK_ROWS) }, (_, part) =>
    toBlock(rows.slice(part * BLOCK_ROWS, (part + 1) * BLOCK_ROWS), layout, aggregate, timeCell),
  );
}
