// A series' older rows, in runs of a few hundred, and which of them are kept.
import type { Database } from "../store/database.js";
import type { Recorded } from "./catalogue.js";
import { rowBytesOf, timesIn } from "./row-codec.js";

/** So that a daily or monthly series has a history too. */
export const LEAST_ROWS = 500;
export const MOST_BYTES = 2 ** 21;
/** Rows on each side of an incident that stay with it, and the most of its own that do. */
const AROUND_INCIDENT = 200;
const WITHIN_INCIDENT = 2000;
const RUN_ROWS = 256;
const RUNS_AT_ONCE = 4;

/** A stretch of time, and so many rows before and after it. */
export interface Stretch {
  from: number;
  to: number;
  before?: number;
  after?: number;
}

interface Run {
  bytes: ArrayBuffer;
  rows: number;
}

const TRIM = `
  DELETE FROM runs WHERE id IN (
    SELECT id FROM (
      SELECT id, first, last, sum(rows) OVER newest - rows AS newer, max(last) OVER newest AS latest,
        (coalesce(lag(first) OVER newest, last) - first) / rows AS step
      FROM runs WHERE series = ?1 WINDOW newest AS (ORDER BY last DESC, id DESC)) AS run
    WHERE (newer >= ?2 OR (newer >= ${LEAST_ROWS} AND last < min(latest, ?4) - ?3)) AND NOT EXISTS (
      SELECT 1 FROM incident_series WHERE series = ?1 AND run.last >= start - ${AROUND_INCIDENT} * step
        AND run.first <= min(coalesce(end, run.first), start + ${WITHIN_INCIDENT} * step) + ${AROUND_INCIDENT} * step))`;

export function addRuns(database: Database, series: Recorded, bytes: Buffer): void {
  const size = RUN_ROWS * rowBytesOf(series);
  for (let start = 0; start < bytes.length; start += size) {
    const run = bytes.subarray(start, start + size);
    const times = timesIn(run, series);
    const sql = "INSERT INTO runs (series, first, last, rows, bytes) VALUES (?, ?, ?, ?, ?)";
    database.run(sql, series.id, Math.min(...times), Math.max(...times), times.length, run);
  }
}

/** Age is measured from the series' latest row, so that old data can be replayed, but from no time in the future. */
export function trimRuns(database: Database, series: Recorded, retentionMs: number): void {
  database.run(TRIM, series.id, series.isRetired ? 0 : MOST_BYTES / rowBytesOf(series), retentionMs, Date.now());
}

/** All rows of the stretch, and some more. */
export function readRuns(database: Database, { id }: Recorded, { from, to, before = 0, after = 0 }: Stretch): Buffer[] {
  const select = (rest: string, ...values: number[]): Run[] =>
    database.all<Run>(`SELECT bytes, rows FROM runs WHERE series = ? AND ${rest}`, id, ...values);
  const nearest = (rest: string, time: number, wanted: number): Run[] => {
    const runs: Run[] = [];
    for (let rows = 0, isLast = false; rows < wanted && !isLast; ) {
      const page = select(`${rest} LIMIT ${RUNS_AT_ONCE} OFFSET ?3`, time, runs.length);
      runs.push(...page);
      rows = runs.reduce((sum, run) => sum + run.rows, 0);
      isLast = page.length < RUNS_AT_ONCE;
    }
    return runs;
  };
  return [
    ...nearest("last < ?2 ORDER BY last DESC, first DESC, id DESC", from, before).reverse(),
    ...select("last >= ? AND first <= ? ORDER BY last, first, id", from, to),
    ...nearest("last > ?2 AND first > ?2 ORDER BY last, first, id", to, after),
  ].map(({ bytes }) => Buffer.from(bytes));
}
