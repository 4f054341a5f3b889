import { InputError, type SourceContext } from "@tsad/core";
import { type Peeked, peek, readWhole, withoutLines } from "../bytes/chunks.js";
import { asUtf8 } from "../bytes/encoding.js";
import { type Bytes, type Input, openBytes } from "../bytes/open-bytes.js";
import type { Cells } from "../cells.js";
import { readCsv } from "../csv/read-csv.js";
import { LIMITS } from "../limits.js";
import { withLabelsFilledDown } from "../outline-labels.js";
import { findPeriods, withPeriodsAsRows } from "../periods-as-columns.js";
import type { ReadOptions } from "../read-options.js";
import { readJson, readJsonLines, startsJsonLines, withoutLeadingRemarks } from "./json.js";

export interface OpenTable {
  batches: AsyncGenerator<Cells>;
  /** A pipe, which cannot be read twice. */
  live: boolean;
}

/** Rows that come from elsewhere than a file, such as a database. */
export interface TableInput {
  name: string;
  /** They cannot be read a second time. */
  once?: boolean;
  batches(): AsyncGenerator<Cells>;
}

export const isTableInput = (input: Input | TableInput): input is TableInput =>
  typeof input === "object" && "batches" in input;

const HEAD_BYTES = 256 * 1024;
const HEAD_LINES = 20;

function hasLines(head: Buffer, wanted: number): boolean {
  return [0x0a, 0x0d].some((lineEnd) => {
    let found = 0;
    for (let at = head.indexOf(lineEnd); at >= 0 && found < wanted; at = head.indexOf(lineEnd, at + 1)) found++;
    return found === wanted;
  });
}

function binaryFormat(head: Buffer): ReadOptions["format"] {
  const magic = head.toString("latin1", 0, 8);
  if (magic.startsWith("PAR1") && magic.charCodeAt(4) < 0x20) return "parquet";
  if (magic.startsWith("ARROW1\0") || magic.startsWith("\xff\xff\xff\xff")) return "arrow";
  if (head.toString("latin1", 0, 16) === "SQLite format 3\0")
    throw new InputError('this is an SQLite database. Say what to read, as in --query "SELECT * FROM sales".');
  if (magic.startsWith("\xd0\xcf\x11\xe0"))
    throw new InputError("this is an old .xls workbook. Save it as .xlsx or CSV.");
  return magic.startsWith("PK\x03\x04") ? "xlsx" : undefined;
}

function textFormat({ head, ended }: Peeked): ReadOptions["format"] {
  const top = head.toString("utf8", 0, 4096);
  const start = withoutLeadingRemarks(top);
  if (top.trim() === "" && ended) throw new InputError("it is empty. Give a table with at least one row.");
  // A logger that loses power can leave a stray zero byte in text.
  if (top.includes("\0") && /[^\P{Cc}\0\s]|\0[^\0]*\0/u.test(top))
    throw new InputError("this is not text, nor Parquet, Arrow or xlsx. Unpack or convert it.");
  if (!/^(?:\{\s*["}]|\[\s*(?:[[\]{"]|null|-?[\d.e+-]+\s*(?:,|\]\s*$)|$))/m.test(start) || !/^[[{]/.test(start))
    return "csv";
  return startsJsonLines(head, ended) ? "jsonl" : "json";
}

async function* readText(bytes: Bytes, options: ReadOptions, { notice }: SourceContext): AsyncGenerator<Cells> {
  const utf8 = asUtf8(bytes, options.encoding, notice);
  const text = await peek(
    options.skipRows ? withoutLines(utf8, options.skipRows) : utf8,
    (head) => head.length > LIMITS.lineBytes || (head.length >= HEAD_BYTES && hasLines(head, HEAD_LINES)),
    bytes.live ? (head) => hasLines(head, 2) : undefined,
  );
  const found = textFormat(text);
  const format = options.format ?? found;
  if (format === "csv") yield* readCsv(text, options, notice);
  else if (format === "jsonl") yield* readJsonLines(text.chunks, notice);
  else yield* readJson(await readWhole(text.chunks), notice);
}

/** The libraries for binary formats load only when one is met. */
async function* readAny(bytes: Bytes, options: ReadOptions, context: SourceContext): AsyncGenerator<Cells> {
  const format = options.format ?? binaryFormat(bytes.head);
  if (format === "parquet") yield* (await import("./parquet.js")).readParquet(bytes);
  else if (format === "arrow") yield* (await import("./arrow.js")).readArrow(await readWhole(bytes.chunks));
  else if (format === "xlsx")
    yield* (await import("./xlsx.js")).readWorkbook(await readWhole(bytes.chunks), options, context);
  else yield* readText(bytes, options, context);
}

/** The format is known by the contents, not by the name. */
export async function openTable(
  input: Input | TableInput,
  options: ReadOptions,
  context: SourceContext,
): Promise<OpenTable> {
  if (isTableInput(input)) return { batches: input.batches(), live: false };
  const bytes = await openBytes(input, context);
  const batches = withLabelsFilledDown(readAny(bytes, options, context), context.notice);
  // Whoever names a period as a column wants the table as it stands.
  const asItStands = options.time === false || findPeriods(options.columns ?? context.expected ?? []) !== undefined;
  return { batches: asItStands ? batches : withPeriodsAsRows(batches, context.notice), live: bytes.live };
}
