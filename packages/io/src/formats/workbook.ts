// The cells of an xlsx workbook (ECMA-376, part 1, section 18). Ready-made readers hide whether a sheet is visible,
// fail on chart sheets, and round times.
/// <reference path="./saxen.d.ts" />
import { posix } from "node:path";
import { type Cell, DAY, InputError, SERIAL_OF_1970 } from "@tsad/core";
import { unzipSync } from "fflate";
import { Parser } from "saxen";
import { tooLarge } from "../bytes/chunks.js";
import { LIMITS } from "../limits.js";
import { asClockTime, clockText, dateAt } from "../values/instants.js";

export interface Sheet {
  name: string;
  visible: boolean;
  /** From row 1 and column A. A row ends at its last cell. */
  read(): Cell[][];
}

type Attributes = Record<string, string | undefined>;
type Format = "date" | "clock" | "duration" | undefined;

interface Visitor {
  open?(name: string, attributes: () => Attributes): void;
  /** `text` is what stands directly in the element. */
  close?(name: string, text: string): void;
}

export const SHEET_LIMITS = { rows: 1_048_576, columns: 16_384 };
const DAYS_FROM_1900_TO_1904 = 1462;

const localName = (name: string): string => name.slice(name.indexOf(":") + 1);

function walk(xml: string, { open, close }: Visitor): void {
  if (xml === "") return;
  const parser = new Parser();
  let text = "";
  parser.on("openTag", (name, raw, decode) => {
    text = "";
    open?.(localName(name), () => {
      const attributes: Attributes = {};
      for (const [key, value] of Object.entries(raw())) attributes[localName(key)] = decode(value);
      return attributes;
    });
  });
  parser.on("text", (part, decode) => {
    text += decode(part);
  });
  parser.on("cdata", (part) => {
    text += part;
  });
  parser.on("closeTag", (name) => close?.(localName(name), text));
  parser.parse(xml);
}

function elements(xml: string, wanted: string): Attributes[] {
  const found: Attributes[] = [];
  walk(xml, { open: (name, attributes) => name === wanted && found.push(attributes()) });
  return found;
}

/** Collects the runs of a string, less the guides to pronunciation that Japanese text has. */
class RichText {
  #text = "";
  #lastRun = "";

  close(name: string, text: string): void {
    if (name === "rPh") this.#text = this.#text.slice(0, this.#text.length - this.#lastRun.length);
    if (name !== "t") return;
    this.#lastRun = text;
    this.#text += text;
  }

  take(): string {
    const text = this.#text.replace(/_x([\da-f]{4})_/gi, (_all, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    this.#text = "";
    return text.trim();
  }
}

function sharedStrings(xml: string): string[] {
  const strings: string[] = [];
  const rich = new RichText();
  walk(xml, { close: (name, text) => (name === "si" ? strings.push(rich.take()) : rich.close(name, text)) });
  return strings;
}

function formatOf(id: number, code: string | undefined): Format {
  if (code === undefined) {
    if (id === 46) return "duration";
    if ((id >= 18 && id <= 21) || id === 45 || id === 47) return "clock";
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? "date" : undefined;
  }
  if (/\[(?:h+|m+|s+)\]/i.test(code)) return "duration";
  const letters = code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|general/gi, "");
  if (/[#?]|^[^s]*0/i.test(letters)) return undefined;
  return /[yd]|mmm/i.test(letters) ? "date" : /[hs]/i.test(letters) ? "clock" : undefined;
}

/** By the number of the style. */
function cellFormats(xml: string): Format[] {
  const codes = new Map<number, string | undefined>();
  const formats: Format[] = [];
  let section = "";
  walk(xml, {
    open(name, attributes) {
      if (["numFmts", "cellStyleXfs", "cellXfs", "dxfs"].includes(name)) section = name;
      const id = Number(attributes().numFmtId);
      if (name === "numFmt" && section === "numFmts") codes.set(id, attributes().formatCode);
      if (name === "xf" && section === "cellXfs") formats.push(formatOf(id, codes.get(id)));
    },
  });
  return formats;
}

/** Both from 0. */
function positionOf(reference: string): { row: number; column: number } {
  const [, letters = "", digits] = /^([A-Z]+)(\d+)$/.exec(reference) ?? [];
  const column = [...letters].reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0) - 1;
  const row = Number(digits) - 1;
  if (row >= 0 && row < SHEET_LIMITS.rows && column < SHEET_LIMITS.columns) return { row, column };
  throw new Error(`there is no cell ${reference.slice(0, 20)}`);
}

/** A cell that is formatted as a time, before its column's precision is known. */
interface Serial {
  row: number;
  milliseconds: number;
  format: Format;
}

/**
 * A time is a fraction of days in about 15 digits, and adding 1/24 down a column drifts further. So a column is
 * rounded to the coarsest grain that all its times lie close to, and that merges none.
 * Each pair is the ticks per second and the slack in milliseconds.
 */
const GRAINS = [
  [1, 5],
  [1e3, 0.02],
  [1e5, 0.002],
];

function rounder(serials: readonly Serial[]): (milliseconds: number) => number {
  const round = (milliseconds: number, ticks: number): number =>
    ticks === 1 ? 1000 * Math.round(milliseconds / 1000) : Math.round(milliseconds * (ticks / 1000)) / (ticks / 1000);
  const suits = ([ticks, slack]: number[]): boolean =>
    serials.every(({ milliseconds }, index) => {
      const rounded = round(milliseconds, ticks);
      const previous = serials[index - 1]?.milliseconds;
      const merges = round(previous, ticks) === rounded && Math.abs(previous - milliseconds) > GRAINS[1][1];
      return Math.abs(rounded - milliseconds) <= slack && !merges;
    });
  const [ticks] = GRAINS.find(suits) ?? [1e6];
  return (milliseconds) => round(milliseconds, ticks);
}

interface Shared {
  strings: string[];
  formats: Format[];
  serialOf1970: number;
}

function plainCell(type: string | undefined, text: string, { strings }: Shared): Cell {
  if (type === "s") return strings[Number(text)] ?? null;
  if (type === "b") return text === "1" || text === "true";
  if (type === "e" || text === "") return null;
  return type === undefined || type === "n" ? Number(text) : text.trim();
}

function readCells(xml: string, shared: Shared): Cell[][] {
  const rows: Cell[][] = [];
  const serials = new Map<number, Serial[]>();
  const merged: string[] = [];
  const rich = new RichText();
  let row = -1;
  let column = -1;
  let cell: Attributes = {};
  let size = 0;
  const put = (value: Cell): void => {
    if (value === null || value === "") return;
    while (rows.length <= row) rows.push([]);
    size += Math.max(0, column + 1 - rows[row].length);
    if (8 * size > LIMITS.documentBytes) throw tooLarge();
    while (rows[row].length < column) rows[row].push(null);
    rows[row][column] = value;
  };
  walk(xml, {
    open(name, attributes) {
      if (name === "row") ({ row } = positionOf(`A${attributes().r ?? row + 2}`));
      if (name === "row") column = -1;
      if (name === "mergeCell") merged.push(attributes().ref ?? "");
      if (name !== "c") return;
      cell = attributes();
      column = cell.r ? positionOf(cell.r).column : column + 1;
    },
    close(name, text) {
      if (name === "is") put(rich.take());
      if (name !== "v") return rich.close(name, text);
      const value = plainCell(cell.t, text, shared);
      const format = shared.formats[Number(cell.s ?? 0)];
      put(value);
      if (typeof value !== "number" || !format || !(Math.abs(value) < 3e6)) return;
      if (!serials.has(column)) serials.set(column, []);
      serials.get(column)?.push({ row, milliseconds: value * DAY, format });
    },
  });
  for (const [at, own] of serials) {
    const round = rounder(own);
    for (const { row, milliseconds, format } of own) {
      const isClock = format === "duration" || milliseconds < DAY || (format === "clock" && milliseconds < 2 * DAY);
      rows[row][at] = isClock
        ? clockText(round(milliseconds))
        : asClockTime(dateAt(round(milliseconds - shared.serialOf1970 * DAY)));
    }
  }
  // A label or a date that is merged down a column holds for each of its rows.
  for (const range of merged.filter((each) => each.includes(":"))) {
    const [top, bottom] = range.split(":").map(positionOf);
    column = top.column;
    for (row = top.row + 1; column === bottom.column && row <= bottom.row && row < rows.length; row++)
      put(rows[top.row][column] ?? null);
  }
  return rows;
}

/** Reads the sizes from the archive's index, and unpacks each part when it is asked for. */
function openArchive(bytes: Buffer): (path: string | undefined) => string {
  let size = 0;
  let isWorkbook = false;
  unzipSync(bytes, {
    filter({ name, originalSize }) {
      size += originalSize;
      isWorkbook ||= /^xl\/.*\.xml$/.test(name);
      return false;
    },
  });
  if (!isWorkbook) throw new InputError("this is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx.");
  if (size > LIMITS.documentBytes) throw tooLarge();
  return (path) => {
    const [part] = Object.values(
      unzipSync(bytes, { filter: ({ name }) => name.toLowerCase() === path?.toLowerCase() }),
    );
    return part ? new TextDecoder().decode(part) : "";
  };
}

/** The sheets of cells, in the order of their tabs. */
export function sheetsOf(bytes: Buffer): Sheet[] {
  const part = openArchive(bytes);
  const book = part("xl/workbook.xml");
  if (book === "") throw new InputError("this workbook is not in the xlsx format. Save it as xlsx or CSV.");
  const relations = elements(part("xl/_rels/workbook.xml.rels"), "Relationship");
  const pathOf = (type: string, id?: string): string | undefined => {
    const target = relations.find(({ Type, Id }) => Type?.endsWith(`/${type}`) && (!id || Id === id))?.Target;
    return target && posix.resolve("/xl", target).slice(1);
  };
  const from1904 = ["1", "true"].includes(elements(book, "workbookPr")[0]?.date1904 ?? "");
  const shared = {
    strings: sharedStrings(part(pathOf("sharedStrings"))),
    formats: cellFormats(part(pathOf("styles"))),
    serialOf1970: SERIAL_OF_1970 - (from1904 ? DAYS_FROM_1900_TO_1904 : 0),
  };
  return elements(book, "sheet").flatMap(({ name = "", state = "visible", id }) => {
    const path = pathOf("worksheet", id);
    return path ? { name, visible: state === "visible", read: () => readCells(part(path), shared) } : [];
  });
}
