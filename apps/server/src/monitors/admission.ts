// Which rows of a page are new, so that none is scored twice however often it is read.
import { type Block, type Labels, pickRows } from "@tsad/core";

export interface FreshSeries {
  key: string;
  labels: Labels;
  rows: number[];
}

export interface Window {
  after: number;
  until: number;
  /** The time of the latest row that each series has had. */
  latest: ReadonlyMap<string, number>;
}

export function freshSeries(block: Block, { after, until, latest }: Window): FreshSeries[] {
  const { keys = [], data } = block;
  const times = data.times as Float64Array;
  const all = new Map<string, FreshSeries & { last: number }>();
  let series: (FreshSeries & { last: number }) | undefined;
  for (let row = 0; row < data.rows; row++) {
    const key = keys[row];
    if (series?.key !== key) {
      const last = Math.max(after, latest.get(key) ?? after);
      series = all.get(key) ?? { key, labels: block.labelsOf?.(row) ?? { key }, rows: [], last };
      all.set(key, series);
    }
    // Rows of one time that come together are all taken, as a bucket needs them.
    if (times[row] > series.last && times[row] <= until) series.rows.push(row);
  }
  return [...all.values()].filter(({ rows }) => rows.length > 0);
}

/** Their rows, series by series. */
export function blockOf({ data }: Block, series: readonly FreshSeries[]): Block {
  const rows = new Int32Array(series.reduce((sum, each) => sum + each.rows.length, 0));
  const keys = new Array<string>(rows.length);
  const labels = new Map<string, Labels>();
  let start = 0;
  for (const each of series) {
    rows.set(each.rows, start);
    keys.fill(each.key, start, start + each.rows.length);
    labels.set(each.key, each.labels);
    start += each.rows.length;
  }
  return { data: pickRows(data, rows), keys, labelsOf: (row) => labels.get(keys[row]) as Labels };
}

/** Whole series, with about so many rows in each share. */
export function* inShares(series: readonly FreshSeries[], mostRows: number): Generator<FreshSeries[]> {
  let start = 0;
  let rows = 0;
  for (const [place, each] of series.entries()) {
    rows += each.rows.length;
    if (rows < mostRows && place < series.length - 1) continue;
    yield series.slice(start, place + 1);
    start = place + 1;
    rows = 0;
  }
}
