// The shapes in which JSON holds a table.
import { type Cell, InputError, isRecord, listOf, preview } from "@tsad/core";
import { type Cells, checkColumnCount, distinctNames, inBatches, TypedCells } from "../cells.js";
import { announceStart, findTableStart, isTime } from "../header.js";
import { prometheusRows, seriesName } from "./prometheus.js";

type Notice = ((message: string) => void) | undefined;
type Fields = Record<string, unknown>;

const DEEPEST_FIELD = 8;

/** A record's fields, with nested ones named like `cpu.user`. A list's are named by position. */
export function fieldsOf(
  item: unknown,
  fields = new Map<string, unknown>(),
  prefix = "",
  depth = 0,
): Map<string, unknown> {
  if (!isRecord(item)) return new Map(Array.isArray(item) ? item.map((cell, i) => [`x${i}`, cell]) : [["x0", item]]);
  for (const [name, value] of Object.entries(item)) {
    if (isRecord(value) && depth < DEEPEST_FIELD) fieldsOf(value, fields, `${prefix}${name}.`, depth + 1);
    else fields.set(prefix + name, value);
  }
  return fields;
}

export function namesIn(rows: readonly Map<string, unknown>[]): string[] {
  const names = new Set<string>();
  for (const row of rows) for (const name of row.keys()) names.add(name);
  checkColumnCount(names.size);
  return [...names];
}

export function toCells(names: string[], rows: readonly Map<string, unknown>[], place: Cells["place"]): Cells {
  const columns = names.map((name) => rows.map((row) => row.get(name)));
  return new TypedCells(names, rows.length, (row, column) => columns[column][row], place);
}

function fromLists(lists: unknown[][], names: string[], firstRow = 0): Cells[] {
  const ragged = lists.findIndex((list, i) => i >= firstRow && list.length !== names.length);
  if (ragged >= 0)
    throw new InputError(
      `item ${ragged + 1} has ${lists[ragged].length} values, not ${names.length}. Fill the gaps with null.`,
    );
  const batches = inBatches(lists.length - firstRow, (from, to) => {
    const cellAt = (row: number, column: number): unknown => lists[firstRow + from + row][column];
    return new TypedCells(names, to - from, cellAt, (row) => `item ${firstRow + from + row + 1}`);
  });
  return [...batches];
}

export function fromItems(items: unknown[], notice: Notice): Iterable<Cells> {
  if (items.length > 0 && items.every(Array.isArray)) {
    const start = findTableStart(items.slice(0, 100) as Cell[][]);
    announceStart(start, notice);
    return fromLists(items, start.names, start.firstRow);
  }
  const rows = items.map((item) => fieldsOf(item));
  const names = namesIn(rows);
  return inBatches(rows.length, (from, to) => toCells(names, rows.slice(from, to), (row) => `item ${from + row + 1}`));
}

const keyedBySeries = (batches: Cells[]): Cells[] =>
  batches.map((cells) => Object.assign(cells, { keyColumns: ["series"] }));

/** pandas writes the times of an index as ISO or as Unix time. */
const areTimes = (labels: readonly unknown[]): boolean =>
  labels.length > 0 &&
  labels.slice(0, 100).every((label) => /^(?:1\d{9}|-?\d{11,})$/.test(String(label)) || isTime(String(label)));
const areRowLabels = (labels: readonly string[]): boolean =>
  areTimes(labels) || labels.every((label) => /^\d+$/.test(label));

/** The index becomes the first column if it holds times. */
function fromIndexed(lists: unknown[][], names: string[], index: readonly unknown[]): Cells[] {
  if (index.length !== lists.length || !areTimes(index)) return fromLists(lists, names);
  const [time] = distinctNames([...names, "time"]).slice(-1);
  return fromLists(
    lists.map((list, row) => [index[row], ...list]),
    [time, ...names],
  );
}

/** An object of objects, either way round. Cells are matched by their labels, whose order JSON does not promise. */
function fromGrid(grid: Record<string, Fields>): Cells[] | undefined {
  const outer = Object.keys(grid);
  const inner = [...new Set(Object.values(grid).flatMap(Object.keys))];
  const cells = Object.values(grid).reduce((sum, fields) => sum + Object.keys(fields).length, 0);
  const isNested = Object.values(grid).some((fields) => Object.values(fields)[0] instanceof Object);
  if (isNested || 2 * cells <= outer.length * inner.length) return undefined;
  const isByRow = areRowLabels(outer) && !areRowLabels(inner);
  const [index, names] = isByRow ? [outer, inner] : [inner, outer];
  checkColumnCount(names.length);
  const lists = index.map((label) => names.map((name) => (isByRow ? grid[label][name] : grid[name][label])));
  return fromIndexed(lists, names, index);
}

/** The reply to an InfluxQL query. */
function fromInflux({ results }: Fields, notice: Notice): Cells[] | undefined {
  const statements = listOf(results).filter(isRecord);
  if (statements.length === 0 || !statements.every((each) => "statement_id" in each)) return undefined;
  const [{ series, error, partial }] = statements;
  if (error !== undefined) throw new InputError(`this is an error from InfluxDB: ${preview(error)}. Mend the query.`);
  if (statements.length > 1) notice?.(`Only the first of ${statements.length} results is read.`);
  if (partial === true) notice?.("The server says that this reply is partial.");
  const all = listOf(series).filter(isRecord);
  const rows = all.flatMap(({ name, tags, values }) => {
    const key = seriesName({ ...(isRecord(tags) ? tags : {}), __name__: name });
    return listOf(values).map((list) => [key, ...listOf(list)]);
  });
  const batches = fromLists(rows, distinctNames(["series", ...listOf(all[0]?.columns)]));
  // Without GROUP BY, the tags are columns and the key is among those.
  return all.length > 1 ? keyedBySeries(batches) : batches;
}

/** One list of rows, columns, or a server's reply; or else the one field that holds any of these. */
export function tableIn(document: Fields, notice: Notice, depth = 0): Iterable<Cells> | undefined {
  const samples = prometheusRows(document, notice);
  if (samples) return keyedBySeries(fromLists(samples, ["timestamp", "series", "value"]));
  const influx = fromInflux(document, notice);
  if (influx) return influx;

  const values = Object.values(document);
  const lists = values.filter(Array.isArray).filter(([first]) => first instanceof Object);
  if (lists.length > 1 || values.length === 0) return undefined;
  const [items] = lists;
  if (items && Array.isArray(document.columns) && items.every(Array.isArray))
    return fromIndexed(items, document.columns.map(String), listOf(document.index));
  if (items) return fromItems(items, notice);

  const rows = listOf(values[0]).length;
  if (rows > 0 && values.every((column) => listOf(column).length === rows)) {
    const cellAt = (row: number, column: number): unknown => listOf(values[column])[row];
    return [new TypedCells(Object.keys(document), rows, cellAt, (row) => `item ${row + 1}`)];
  }
  const grid = values.every(isRecord) ? fromGrid(document as Record<string, Fields>) : undefined;
  if (grid || depth === DEEPEST_FIELD) return grid;
  const within = values.filter(isRecord).flatMap((field) => {
    const table = tableIn(field, notice, depth + 1);
    return table ? [table] : [];
  });
  return within.length === 1 ? within[0] : undefined;
}
