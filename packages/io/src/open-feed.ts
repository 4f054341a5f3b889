import { type Block, createMatrix, type Feed, type SourceContext } from "@tsad/core";
import { type Input, nameOf } from "./bytes/open-bytes.js";
import type { Cells } from "./cells.js";
import { keyReader } from "./columns/key-reader.js";
import { OddCells, UndatedRows } from "./columns/odd-cells.js";
import type { ColumnProfile } from "./columns/profile.js";
import { type CellReader, Readers } from "./columns/readers.js";
import { assignRoles, describeRoles, describeUnreadTime, findColumn, type Roles } from "./columns/roles.js";
import { type Survey, survey } from "./columns/survey.js";
import { zonePlacer } from "./columns/zoned-times.js";
import { inFile } from "./file-errors.js";
import { isTableInput, type TableInput } from "./formats/open-table.js";
import { knownReadOptions, type ReadOptions } from "./read-options.js";
import { type Reading, TableRecords } from "./table-records.js";

export function readColumn(
  cells: Cells,
  read: CellReader,
  into: Float64Array = new Float64Array(cells.rows),
  offset = 0,
  stride = 1,
): Float64Array {
  for (let row = 0; row < cells.rows; row++) into[offset + row * stride] = read(cells, row);
  return into;
}

function readingOf(
  { profiles, sample }: Survey,
  { features, categories, time, key }: Roles,
  readers: Readers,
  featureReaders: readonly CellReader[],
): Reading {
  const asText = new Set([...categories, ...key, ...(time?.profiles ?? [])]);
  const measured = new Map(features.map((profile, j) => [profile, featureReaders[j]]));
  // Leading zeros and long ids would not survive as numbers.
  const isCode = ({ column }: ColumnProfile): boolean => /^(?:0\d|\d{16})/.test(String(sample[0].value(0, column)));
  const isNumeric = (profile: ColumnProfile): boolean =>
    profile.sort === "number" && !asText.has(profile) && (measured.has(profile) || !isCode(profile));
  return {
    numbers: profiles.map((profile) =>
      isNumeric(profile) ? (measured.get(profile) ?? readers.number(profile)) : undefined,
    ),
    dateColumn: time?.dated && time.profiles.length === 1 ? time.profiles[0].column : undefined,
  };
}

/** Watches for the first row that is earlier than the one before it. */
function orderWatch(notice: SourceContext["notice"]): (cells: Cells, times: Float64Array) => void {
  let latest = -Infinity;
  return (cells, times) => {
    for (let row = 0; row < times.length && !Number.isNaN(latest); row++) {
      if (times[row] < latest)
        notice?.(`Time goes back at ${cells.place(row)}. If another series starts there, give --key.`);
      latest = times[row] < latest ? Number.NaN : times[row];
    }
  };
}

async function toFeed(table: Survey, name: string, options: ReadOptions, context: SourceContext): Promise<Feed> {
  const readers = new Readers(table.profiles, options);
  const roles = await assignRoles(table, readers, options, context);
  const { features, categories, time, key, label, unordered } = roles;
  context.notice?.(describeRoles(roles));
  if (roles.unreadTime) context.notice?.(describeUnreadTime(roles.unreadTime, table.sample[0]));
  if (roles.mixed)
    context.notice?.(
      "Times repeat, and the rows are read as one series. If there are several, give --key. To combine them, give --aggregate.",
    );
  const oddCells = new OddCells(context.notice);
  // A detector knows a column by the spelling that it was given.
  const spellings = new Map(
    [...(context.categorical ?? []), ...(context.expected ?? [])].map((given) => [
      findColumn(table.profiles, given),
      given,
    ]),
  );
  const names = features.map((profile) => spellings.get(profile) ?? profile.name);
  const featureReaders = features.map((profile) =>
    categories.includes(profile)
      ? readers.category(profile)
      : readers.feature(profile, (kind, text) => oddCells.add(profile, kind, text)),
  );
  const undatedRows = new UndatedRows(context.notice);
  const readLabel = label && readers.number(label);
  const reading = readingOf(table, roles, readers, featureReaders);
  const placeInZone = time && context.zone !== undefined ? zonePlacer(time, context.zone) : undefined;
  // An output then keeps the times as they were written, and does not turn them into UTC.
  if (placeInZone) reading.dateColumn = undefined;
  const readKeys = key.length > 0 ? keyReader(key) : undefined;
  const watchOrder = key.length === 0 && !unordered && !context.regrouped ? orderWatch(context.notice) : undefined;

  function toBlock(cells: Cells): Block {
    const data = createMatrix(cells.rows, names.length);
    for (const [j, read] of featureReaders.entries()) readColumn(cells, read, data.values, j, names.length);
    const times = time && readColumn(cells, time.read);
    const { keys, labelsOf } = readKeys?.(cells) ?? {};
    if (times) placeInZone?.(cells, times, keys);
    if (times && !context.regrouped) undatedRows.mend(cells, { ...data, times }, keys);
    if (times) watchOrder?.(cells, times);
    oddCells.announce();
    return {
      data: { ...data, names, times },
      timeName: time?.profiles.length === 1 ? time.profiles[0].name : undefined,
      keys,
      labelsOf,
      truth:
        readLabel && readColumn(cells, readLabel).map((value) => (value === 0 || value === 1 ? value : Number.NaN)),
      records: new TableRecords(cells, reading),
    };
  }

  async function* blocks(): AsyncGenerator<Block> {
    try {
      for await (const cells of table.batches) yield toBlock(cells);
    } catch (error) {
      throw inFile(name, error);
    }
  }
  return { features: names, dated: time?.dated, unordered, live: table.live, blocks: blocks() };
}

/** Opens a table of any format as blocks of features. What `options` leaves out is worked out from the table. */
export async function openFeed(input: Input, options: ReadOptions = {}, context: SourceContext = {}): Promise<Feed> {
  return openTableFeed(input, knownReadOptions("openFeed", options), context);
}

export async function openTableFeed(
  input: Input | TableInput,
  options: ReadOptions,
  context: SourceContext,
): Promise<Feed> {
  const name = isTableInput(input) ? input.name : nameOf(input);
  let table: Survey | undefined;
  try {
    table = await survey(input, options, context);
    return await toFeed(table, name, options, context);
  } catch (error) {
    await table?.release();
    throw inFile(name, error);
  }
}
