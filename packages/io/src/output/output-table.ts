// What a file gets of a scored block or of events, whatever its format.
import {
  type AnomalyEvent,
  bandColumns,
  type Cell,
  MISSING,
  type Records,
  type RowPosition,
  type ScoredBlock,
  Zone,
} from "@tsad/core";

/** The input's columns, and then columns of numbers in which NaN is an empty cell. */
export interface OutputTable {
  records: Records;
  added: readonly { name: string; values: Float64Array }[];
  times?: Float64Array;
}

/** Writes one format. It gets at least one table, which may have no rows. */
export interface TableWriter {
  /** Whether a cell may hold a list or an object. */
  nests?: boolean;
  write(table: OutputTable): Promise<void>;
  finish?(): Promise<void>;
}

export function recordsFrom(names: readonly string[], rows: readonly (readonly Cell[])[]): Records {
  return { names, rows: rows.length, value: (row, column) => rows[row][column] };
}

/** For a source that keeps no records. */
function ownRecords({ data, keys }: ScoredBlock): Records {
  const { rows, width, values, times, names = [] } = data;
  const columns: [string, (row: number) => Cell][] = Array.from({ length: width }, (_, j) => [
    names[j] ?? `x${j}`,
    (row) => values[row * width + j],
  ]);
  if (keys) columns.unshift(["key", (row) => keys[row]]);
  if (times) columns.unshift(["time", (row) => new Date(times[row])]);
  return { names: columns.map(([name]) => name), rows, value: (row, column) => columns[column][1](row) };
}

function toFlags(labels: Int8Array): Float64Array {
  const flags = new Float64Array(labels);
  for (let at = labels.indexOf(MISSING); at >= 0; at = labels.indexOf(MISSING, at + 1)) flags[at] = Number.NaN;
  return flags;
}

export function bandNames({ bands }: ScoredBlock): string[] {
  return bandColumns(bands).map(([name]) => name);
}

/** `extras` are the names of the method's further values, and `bands` those of the band's, the same for every block. */
export function rowTable(block: ScoredBlock, extras: readonly string[], bands = bandNames(block)): OutputTable {
  const { scored, records = ownRecords(block), data } = block;
  const flags = toFlags(scored.labels);
  const band = new Map(bandColumns(block.bands));
  const unknown = (): Float64Array => flags.map(() => Number.NaN);
  const columns: [string, Float64Array][] = [
    ["anomaly_score", scored.scores],
    ["is_anomaly", flags],
    ...extras.map((name): [string, Float64Array] => [name, scored.extras[name] ?? unknown()]),
    ...bands
      .filter((name) => !extras.includes(name))
      .map((name): [string, Float64Array] => [name, band.get(name) ?? unknown()]),
  ];
  const unused = (name: string): string => (records.names.includes(name) ? unused(`tsad_${name}`) : name);
  return { records, added: columns.map(([name, values]) => ({ name: unused(name), values })), times: data.times };
}

/** Only the method's further values, or the score if it has none. */
export function bareTable(block: ScoredBlock, extras: readonly string[]): OutputTable {
  const { added } = rowTable(block, extras, []);
  const records = { names: [], rows: block.data.rows, value: () => null };
  return { records, added: extras.length > 0 ? added.slice(-extras.length) : added.slice(0, 1) };
}

const EVENT_FIELDS = [
  "key",
  "start_row",
  "end_row",
  "peak_row",
  "start",
  "end",
  "peak",
  "score",
  "flagged_rows",
  "feature",
  "value",
  "expected",
  "reason",
];

export function eventRecords(events: readonly AnomalyEvent[], zone?: string): Records {
  const date = ({ time }: RowPosition): Cell =>
    Number.isNaN(time) ? null : zone === undefined ? new Date(time) : Zone.of(zone).format(time);
  const rows = events.map(
    ({ key, start, end, peak, score, flaggedRows, blame: [blamed], expected, reason }): Cell[] => [
      ...[key, start.row, end.row, peak.row, date(start), date(end), date(peak), score, flaggedRows],
      ...[blamed?.feature ?? null, blamed?.value ?? null, expected ?? null, reason ?? null],
    ],
  );
  return recordsFrom(EVENT_FIELDS, rows);
}

/** Each row as an object for JSON. */
export function toObjects({ records, added }: OutputTable): Record<string, Cell>[] {
  return Array.from({ length: records.rows }, (_, row) =>
    Object.fromEntries([
      ...records.names.map((name, column) => [name, records.value(row, column)]),
      ...added.map(({ name, values }) => [name, Number.isNaN(values[row]) ? null : values[row]]),
    ]),
  );
}
