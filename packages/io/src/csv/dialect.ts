import { InputError, parseTime, preview } from "@tsad/core";
import { checkColumnCount } from "../cells.js";
import { filledRows, isBlank, usualWidth } from "../header.js";
import { markEvidence, spellsMissing } from "../values/numbers.js";
import { type Dialect, rowTexts, SPACE, tokenize } from "./tokenizer.js";

/** No byte is this delimiter, so each line is one cell. */
const ONE_COLUMN: Dialect = { delimiter: 256 };
/** In order of preference: a comma is also a decimal mark, and a space is in many a cell. */
const CANDIDATES: Dialect[] = [...Buffer.from("\t;|,")].map((delimiter) => ({ delimiter }));
const SAMPLE_ROWS = 100;
const SAMPLE_CELLS = 50_000;

export function dialectNamed(name: string): Dialect {
  const words: Record<string, string> = { tab: "\t", "\\t": "\t", space: " ", comma: ",", semicolon: ";" };
  const bytes = Buffer.from(Object.hasOwn(words, name) ? words[name] : name);
  if (bytes.length !== 1 || /["\r\n]/.test(name)) {
    throw new InputError(`--delimiter ${preview(name)} is not a single character. Give one, or "tab" or "space".`);
  }
  return { delimiter: bytes[0] };
}

export function sampleRows(head: Buffer, dialect: Dialect, ended: boolean): string[][] {
  const tokens = tokenize(head, dialect, 1, ended);
  const rows: string[][] = [];
  let filled = 0;
  for (let row = 0; row < tokens.rows && filled < SAMPLE_ROWS; row++) {
    if (row > 3 && tokens.firstCell[row] > SAMPLE_CELLS) break;
    if (dialect.delimiter !== SPACE) checkColumnCount(tokens.firstCell[row + 1] - tokens.firstCell[row]);
    rows.push(rowTexts(tokens, row));
    // A warm-up can leave any number of rows empty at the top.
    if (filled > 0 || !rows[row].every(isBlank)) filled++;
  }
  return rows;
}

/** The share of the rows that have the usual width, if that is more than one cell. */
function consistency(rows: string[][]): number {
  const width = usualWidth(rows);
  const filled = filledRows(rows);
  return width > 1 ? filled.filter((row) => row.length === width).length / filled.length : 0;
}

/** Lines such as `1,5` under one name, or `2024-01-31 12:00`, only look as if they had two cells. */
function isOneColumn(lines: string[], dialect: Dialect): boolean {
  const isValue = (text: string): boolean =>
    spellsMissing(text) ||
    (markEvidence(text) !== undefined && dialect.delimiter !== SPACE) ||
    !Number.isNaN(parseTime(text, "dmy"));
  const [first, ...rest] = lines.filter((line) => line !== "");
  const named = !isValue(first) && !first.includes(String.fromCharCode(dialect.delimiter));
  return (named || dialect.delimiter === SPACE) && rest.length > 0 && rest.every(isValue);
}

export function sniffDialect(head: Buffer, ended: boolean): Dialect {
  const rate = (dialect: Dialect): { dialect: Dialect; share: number } => ({
    dialect,
    share: consistency(sampleRows(head, dialect, ended)),
  });
  const best = (dialects: Dialect[], slack: number): Dialect | undefined => {
    const rated = dialects.map(rate);
    const top = Math.max(...rated.map(({ share }) => share));
    return rated.find(({ share }) => share > 0 && share >= top - slack)?.dialect;
  };
  const dialect = best(CANDIDATES, 0.2) ?? best([{ delimiter: SPACE, joinsTimes: true }, { delimiter: SPACE }], 0);
  const lines = sampleRows(head, ONE_COLUMN, ended).flat();
  if (dialect) return lines.length > 0 && isOneColumn(lines, dialect) ? ONE_COLUMN : dialect;
  // A header that names several columns makes short rows an error.
  const named = CANDIDATES.find(
    ({ delimiter }) => lines[1] !== "" && lines[0]?.includes(String.fromCharCode(delimiter)) && !markEvidence(lines[0]),
  );
  return named ?? (lines.length > 1 ? ONE_COLUMN : dialectNamed(","));
}
