import { closeSync, openSync, readSync, statSync } from "node:fs";
import {
  type FileMetaData,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { readWhole } from "../bytes/chunks.js";
import type { Bytes } from "../bytes/open-bytes.js";
import { type Cells, distinctNames, fieldAt, inBatches, TypedCells } from "../cells.js";
import { damaged } from "../file-errors.js";
import { clockText } from "../values/instants.js";
import { type Chunk, checkUnpackedSize, PagedColumn, parsers, type ReadBytes } from "./parquet-column.js";

const TICKS_PER_MILLISECOND = { MILLIS: 1, MICROS: 1e3, NANOS: 1e6 };

/** The file is opened for each read, because rows are read again for the output after the input has ended. */
function fromDisk(path: string): ReadBytes {
  return (offset, length) => {
    const descriptor = openSync(path, "r");
    try {
      const bytes = new Uint8Array(length);
      const filled = readSync(descriptor, bytes, 0, length, offset);
      return filled < length ? bytes.slice(0, filled) : bytes;
    } finally {
      closeSync(descriptor);
    }
  };
}

async function openFile({ seekablePath, chunks }: Bytes): Promise<{ read: ReadBytes; size: number }> {
  if (!seekablePath) {
    const bytes = await readWhole(chunks);
    return { read: (offset, length) => new Uint8Array(bytes.subarray(offset, offset + length)), size: bytes.length };
  }
  // Ending the stream that was opened to see the format releases its file.
  for await (const _ of chunks) break;
  return { read: fromDisk(seekablePath), size: statSync(seekablePath).size };
}

const isStruct = ({ children, element }: SchemaTree): boolean =>
  children.length > 0 && element.repetition_type !== "REPEATED" && !element.converted_type && !element.logical_type;

/** The way from the root to each column, and to each field of a struct. */
function leavesOf(schemaPath: SchemaTree[]): SchemaTree[][] {
  const node = schemaPath[schemaPath.length - 1];
  if (schemaPath.length > 1 && !isStruct(node)) return [schemaPath];
  return node.children.flatMap((child) => leavesOf([...schemaPath, child]));
}

function chunksByColumn({ row_groups }: FileMetaData): Map<string, Chunk[]> {
  const chunks = new Map<string, Chunk[]>();
  let firstRow = 0;
  for (const { columns, num_rows } of row_groups) {
    for (const { meta_data: metadata } of columns) {
      if (!metadata) continue;
      const path = JSON.stringify(metadata.path_in_schema);
      if (!chunks.has(path)) chunks.set(path, []);
      chunks.get(path)?.push({ firstRow, metadata });
    }
    firstRow += Number(num_rows);
  }
  return chunks;
}

/** Set for a time of day. */
function clockTicks({ logical_type: logical, converted_type: converted }: SchemaElement): number | undefined {
  if (logical?.type === "TIME") return TICKS_PER_MILLISECOND[logical.unit];
  return converted === "TIME_MILLIS" ? 1 : converted === "TIME_MICROS" ? 1e3 : undefined;
}

/** Columns are unpacked page by page, when they are first looked at. Only lists and maps are read by the row group. */
export async function* readParquet(bytes: Bytes): AsyncGenerator<Cells> {
  const { read, size } = await openFile(bytes);
  const slice = (start: number, end = size): ArrayBuffer => read(start, end - start).buffer as ArrayBuffer;
  const file = { byteLength: size, slice };
  try {
    const metadata = await parquetMetadataAsync(file);
    const chunks = chunksByColumn(metadata);
    const leaves = leavesOf([parquetSchema(metadata)]).map((schemaPath) => {
      const { path, element } = schemaPath[schemaPath.length - 1];
      const own = element.repetition_type === "REPEATED" ? undefined : chunks.get(JSON.stringify(path));
      return { path, paged: own && new PagedColumn(read, schemaPath, own), ticks: clockTicks(element) };
    });
    const names = distinctNames(leaves.map(({ path }) => path.join(".")));
    const lists = [...new Set(leaves.flatMap(({ path, paged }) => (paged ? [] : path[0])))];
    let rowEnd = 0;
    for (const group of metadata.row_groups) {
      const rowStart = rowEnd;
      rowEnd += Number(group.num_rows);
      const listed = group.columns.flatMap(({ meta_data: own }) =>
        own && lists.includes(own.path_in_schema[0]) ? own : [],
      );
      checkUnpackedSize(
        listed.reduce((sum, own) => sum + Math.max(Number(own.total_uncompressed_size), 8 * Number(own.num_values)), 0),
        "a row group",
      );
      const records =
        lists.length > 0
          ? await parquetReadObjects({ file, metadata, compressors, parsers, columns: lists, rowStart, rowEnd })
          : [];
      yield* inBatches(rowEnd - rowStart, (from, to) => {
        const cellAt = (row: number, column: number): unknown => {
          const { path, paged, ticks } = leaves[column];
          const value = paged ? paged.at(rowStart + from + row) : fieldAt(records[from + row], path);
          return ticks && value !== null ? clockText(Number(value) / ticks) : value;
        };
        return new TypedCells(names, to - from, cellAt, (row) => `row ${rowStart + from + row + 1}`);
      });
    }
  } catch (error) {
    throw damaged("Parquet", error);
  }
}
