// From blocks to series.
import { concatRows, type Matrix, pickColumns } from "../data/matrix.js";
import type { Labels } from "../incidents/incident.js";
import type { Block, SeriesPart } from "./contracts.js";

export type SeriesRows = Pick<SeriesPart, "key" | "labels" | "rows" | "data">;

export interface Splitting {
  /** Each column is a series of its own. */
  wide?: boolean;
  /** Put each series in time order. Rows of equal time keep theirs. */
  sort?: boolean;
}

interface Numbering {
  series: { key: string; labels: Labels; size: number }[];
  /** Each row's place in `series`. */
  owners: Int32Array;
}

function numberKeys(blocks: readonly Block[], total: number): Numbering {
  const owners = new Int32Array(total);
  if (!blocks[0].keys) return { series: [{ key: "", labels: {}, size: total }], owners };
  const series: Numbering["series"] = [];
  const places = new Map<string, number>();
  let row = 0;
  for (const block of blocks) {
    const { keys = [] } = block;
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      let place = places.get(key);
      if (place === undefined) {
        place = series.push({ key, labels: block.labelsOf?.(i) ?? { key }, size: 0 }) - 1;
        places.set(key, place);
      }
      series[place].size++;
      owners[row++] = place;
    }
  }
  return { series, owners };
}

/** A counting sort: all rows, series by series. */
function orderBySeries({ series, owners }: Numbering): Int32Array {
  const next = new Int32Array(series.length);
  for (let place = 1; place < series.length; place++) next[place] = next[place - 1] + series[place - 1].size;
  const order = new Int32Array(owners.length);
  for (let row = 0; row < owners.length; row++) order[next[owners[row]]++] = row;
  return order;
}

function reorder(source: Float64Array, width: number, order: Int32Array): Float64Array {
  const result = new Float64Array(source.length);
  for (let i = 0; i < order.length; i++)
    for (let j = 0; j < width; j++) result[i * width + j] = source[order[i] * width + j];
  return result;
}

/** The series are views of one copy, because an array of its own costs more than scoring a few rows does. */
function byKey(blocks: readonly Block[], sort: boolean): SeriesRows[] {
  const all: Matrix = concatRows(blocks.map((block) => block.data));
  const { width, names, times: given } = all;
  if (!blocks[0].keys && !(sort && given)) return [{ key: "", labels: {}, data: all }];
  const numbering = numberKeys(blocks, all.rows);
  const order = orderBySeries(numbering);
  let end = 0;
  const spans = numbering.series.map(({ size }) => {
    end += size;
    return order.subarray(end - size, end);
  });
  if (sort && given) for (const rows of spans) rows.sort((a, b) => given[a] - given[b] || a - b);
  const values = reorder(all.values, width, order);
  const times = given && reorder(given, 1, order);
  end = 0;
  return numbering.series.map(({ key, labels, size }, place) => {
    const start = end;
    end += size;
    const data = {
      rows: size,
      width,
      names,
      values: values.subarray(start * width, end * width),
      times: times?.subarray(start, end),
    };
    return { key, labels, rows: spans[place], data };
  });
}

function byColumn({ key, labels, rows, data }: SeriesRows): SeriesRows[] {
  return Array.from({ length: data.width }, (_, column) => {
    const name = data.names?.[column] ?? `x${column}`;
    return {
      key: key === "" ? name : `${key}/${name}`,
      labels: { ...labels, column: name },
      rows,
      data: pickColumns(data, [column]),
    };
  });
}

export function splitSeries(blocks: readonly Block[], { wide, sort = false }: Splitting): SeriesRows[] {
  if (blocks.length === 0) return [];
  const series = byKey(blocks, sort);
  return wide ? series.flatMap(byColumn) : series;
}
