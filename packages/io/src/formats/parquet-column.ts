// hyparquet's own readers unpack a whole row group at once. Its page decoders let us unpack only what is looked at.
import { InputError } from "@tsad/core";
import type { ColumnMetaData, ParquetParsers, SchemaTree } from "hyparquet";
import { parquetHeader, readPage } from "hyparquet/src/column.js";
import { convert, convertWithDictionary, DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { decompressPage, readDataPage, readDataPageV2 } from "hyparquet/src/datapage.js";
import { getMaxDefinitionLevel } from "hyparquet/src/schema.js";
import { compressors } from "hyparquet-compressors";
import { damaged } from "../file-errors.js";
import { LIMITS, megabytes } from "../limits.js";
import { asClockTime, dateAt, ticksToTime } from "../values/instants.js";

type PageHeader = ReturnType<typeof parquetHeader>;
type Decoder = Parameters<typeof convert>[1];
type Values = ReturnType<typeof convert>;

/** A copy of some of the file's bytes; fewer at its end. */
export type ReadBytes = (offset: number, length: number) => Uint8Array;

/** One column's part of one row group. */
export interface Chunk {
  firstRow: number;
  metadata: ColumnMetaData;
}

interface Page {
  header: PageHeader;
  offset: number;
  firstRow: number;
  rows: number;
}

export const parsers: ParquetParsers = {
  ...DEFAULT_PARSERS,
  timestampFromMicroseconds: (ticks) => dateAt(ticksToTime(ticks, 1000n)),
  timestampFromNanoseconds: (ticks) => dateAt(ticksToTime(ticks, 1_000_000n)),
};

/** A few bytes can hold a page of a million equal values, so only so many are kept unpacked. */
const WINDOW_ROWS = 2 ** 16;
/** A header may carry a page's least and greatest value, which may be long. */
const HEADER_SIZES = [2 ** 10, 2 ** 16, 2 ** 24];

const readerOf = ({ buffer, byteOffset, length }: Uint8Array): { view: DataView; offset: number } => ({
  view: new DataView(buffer, byteOffset, length),
  offset: 0,
});

export function checkUnpackedSize(bytes: number, what: string): void {
  if (bytes <= LIMITS.documentBytes) return;
  throw new InputError(
    `${what} unpacks to more than the limit of ${megabytes(LIMITS.documentBytes)}. Write smaller row groups.`,
  );
}

function holdsClockTimes({ logical_type: type, converted_type }: SchemaTree["element"]): boolean {
  return converted_type === "DATE" || type?.type === "DATE" || (type?.type === "TIMESTAMP" && !type.isAdjustedToUTC);
}

/** A column with one value or none in each row. It holds one page at a time, so it is quickest read in order. */
export class PagedColumn {
  #chunk: Chunk | undefined;
  #pages: Page[] = [];
  #dictionary: Values | undefined;
  #window: ArrayLike<unknown> = [];
  #windowStart = 0;

  constructor(
    private readonly read: ReadBytes,
    private readonly schemaPath: SchemaTree[],
    private readonly chunks: readonly Chunk[],
  ) {}

  at(row: number): unknown {
    if (row < this.#windowStart || row >= this.#windowStart + this.#window.length) {
      try {
        this.#load(row);
      } catch (error) {
        throw damaged("Parquet", error);
      }
    }
    return this.#window[row - this.#windowStart];
  }

  #load(row: number): void {
    const chunk = this.chunks.findLast(({ firstRow }) => firstRow <= row) as Chunk;
    const { element, path } = this.schemaPath[this.schemaPath.length - 1];
    const { type, codec } = chunk.metadata;
    const decoder = { pathInSchema: path, schemaPath: this.schemaPath, element, type, codec, parsers, compressors };
    if (chunk !== this.#chunk) this.#index(chunk, decoder);
    const page = this.#pages.find(({ firstRow, rows }) => row < firstRow + rows);
    if (!page) throw new Error(`the column ${path.join(".")} ends before row ${row + 1}`);
    const values = this.#decode(page, decoder);
    if (holdsClockTimes(element)) for (const value of values) if (value instanceof Date) asClockTime(value);
    const from = row - page.firstRow - ((row - page.firstRow) % WINDOW_ROWS);
    this.#window = values.length > WINDOW_ROWS ? values.slice(from, from + WINDOW_ROWS) : values;
    this.#windowStart = page.firstRow + from;
  }

  #index(chunk: Chunk, decoder: Decoder): void {
    const { dictionary_page_offset, data_page_offset, num_values } = chunk.metadata;
    this.#chunk = undefined;
    this.#pages = [];
    this.#dictionary = undefined;
    let offset = Number(dictionary_page_offset || data_page_offset);
    let firstRow = chunk.firstRow;
    while (firstRow < chunk.firstRow + Number(num_values)) {
      const { header, length } = this.#headerAt(offset);
      const rows = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
      if (!(header.compressed_page_size >= 0 && rows >= 0)) throw new Error("a page has no size");
      checkUnpackedSize(Math.max(header.compressed_page_size, header.uncompressed_page_size, 8 * rows), "a page");
      offset += length;
      if (header.type === "DICTIONARY_PAGE") {
        const bytes = this.read(offset, header.compressed_page_size);
        const { data = [] } = readPage(readerOf(bytes), header, decoder, undefined, undefined, 0);
        this.#dictionary = convert(data, decoder);
      } else this.#pages.push({ header, offset, firstRow, rows });
      offset += header.compressed_page_size;
      firstRow += rows;
    }
    this.#chunk = chunk;
  }

  #headerAt(offset: number): { header: PageHeader; length: number } {
    for (const size of HEADER_SIZES) {
      const reader = readerOf(this.read(offset, size));
      try {
        const header = parquetHeader(reader);
        if (reader.offset > 0 && reader.offset < size) return { header, length: reader.offset };
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
      }
    }
    throw new Error("a page has no header");
  }

  #decode({ header, offset, rows }: Page, decoder: Decoder): Values {
    const packed = this.read(offset, header.compressed_page_size);
    const { data_page_header: first, data_page_header_v2: second, uncompressed_page_size: size } = header;
    const { definitionLevels, dataPage } = first
      ? readDataPage(decompressPage(packed, size, decoder.codec, compressors), first, decoder)
      : readDataPageV2(packed, header, decoder);
    const present = convertWithDictionary(dataPage, this.#dictionary, (first ?? second)?.encoding ?? "PLAIN", decoder);
    if (present.length === rows) return present;
    // Nulls take no place in a page. A row has a value if all levels down to it are defined.
    const deepest = getMaxDefinitionLevel(this.schemaPath);
    let next = 0;
    return Array.from({ length: rows }, (_, row) => (definitionLevels?.[row] === deepest ? present[next++] : null));
  }
}
