import { InputError, type Matrix, messageOf, type Rows, toFeatureMatrix } from "@tsad/core";
import { inferSchema, initParser } from "udsv";
import { readBytes } from "../files.js";
import type { LstmAdOptions } from "./options.js";

/** Text that is no number stays, so that it is refused by name. */
function cellValue(cell: string): number | string {
  if (/^(nan|na|null)?$/i.test(cell)) return Number.NaN;
  return Number.isNaN(Number(cell)) ? cell : Number(cell);
}

/** For a program that names a plain CSV file. The command reads any format itself, and hands over the rows. */
function rowsOfFile(path: string, features: readonly string[]): Rows {
  const text = new TextDecoder().decode(readBytes(path)).trim();
  const lines = initParser(inferSchema(text, { header: () => [], col: ",", encl: '"' })).stringArrs<string[]>(text);
  const [names = [], ...others] = lines.map((cells) => cells.map((cell) => cell.trim()));
  if (!features.every((name) => names.includes(name))) return [names, ...others].map((cells) => cells.map(cellValue));
  return others.map((cells) => features.map((name) => cellValue(cells[names.indexOf(name)])));
}

export function validationRows(
  validation: NonNullable<LstmAdOptions["validation"]>,
  features: readonly string[],
): Matrix {
  const rows = typeof validation === "string" ? rowsOfFile(validation, features) : validation;
  try {
    return toFeatureMatrix(rows, features);
  } catch (error) {
    throw new InputError(`${typeof validation === "string" ? validation : "The validation rows"}: ${messageOf(error)}`);
  }
}
