// Numeric columns that name something and measure nothing.
import { foldName } from "@tsad/core";
import type { Cells } from "../cells.js";
import { namesSeries } from "./key-column.js";
import type { ColumnProfile } from "./profile.js";

const ID_NAME =
  /^(?:id|index|idx|row|row[_ ]?(?:num|number|no|id)|no\.?|nr\.?|#|seq|unnamed: \d+|__index_level_\d+__|.*[_ .-]id)$/i;
const OWN_OUTPUT = /^(?:tsad)*(?:anomalyscore|isanomaly)$/;
const BAND_EDGE = /(?:^|_)(?:expected|lower|upper)$/;
const CODE_NAME = /^table$|(?:^|[_ .-])(?:number|no\.?|nr\.?|serial|account|zip|postcode)$/i;
const QUANTITY_NAME = /byte|size|total|mem|free|used|count|sum|limit|capacity|value|energy|reading/;
/** From seven digits on, a whole number that never changes is more likely a serial number than a reading. */
const SMALLEST_CODE = 1e6;
const ROWS_TO_SHOW_CONSTANCY = 20;

export const isNamedId = (name: string): boolean => ID_NAME.test(name) || /[a-z](?:Id|ID)$/.test(name);

const isOwnOutput = (name: string): boolean => OWN_OUTPUT.test(foldName(name));
const isOwnScore = (name: string): boolean => foldName(name) === "anomalyscore";

/** Ids by name, row numbers and our own results. */
export function isId({ name, column }: ColumnProfile, [cells]: readonly Cells[]): boolean {
  if (isNamedId(name) || isOwnOutput(name)) return true;
  if (BAND_EDGE.test(name) && cells.names.slice(0, column).some(isOwnScore)) return true;
  const first = cells.plainNumber(0, column);
  for (let row = 1; row < cells.rows; row++) if (cells.plainNumber(row, column) !== first + row) return false;
  return cells.rows > 4 && Number.isInteger(first);
}

/** Each series' one value, or undefined if the column changes within a series. */
function constantsOf(column: number, sample: readonly Cells[], keys?: readonly string[]): number[] | undefined {
  const constants = new Map<string | undefined, number>();
  let index = 0;
  for (const cells of sample) {
    for (let row = 0; row < cells.rows; row++) {
      const key = keys?.[index++];
      const value = cells.plainNumber(row, column);
      if (value !== (constants.get(key) ?? value)) return undefined;
      constants.set(key, value);
    }
  }
  return [...constants.values()];
}

/**
 * Whether a column only describes its series, as a meter's number does. Being constant is not enough: a count of
 * errors is 0 until the day that matters.
 */
export function isAttribute(
  { name, column }: ColumnProfile,
  { sample, isWhole }: { sample: readonly Cells[]; isWhole: boolean },
  keys?: readonly string[],
): boolean {
  const constants = constantsOf(column, sample, keys);
  if (!constants) return false;
  const areWhole = constants.every(Number.isInteger);
  if (areWhole && (CODE_NAME.test(name) || (namesSeries(name) && keys !== undefined))) return true;
  const rows = sample.reduce((sum, cells) => sum + cells.rows, 0);
  if (rows < ROWS_TO_SHOW_CONSTANCY * constants.length) return false;
  if (isWhole && new Set(constants).size > 1) return true;
  if (!areWhole || QUANTITY_NAME.test(foldName(name))) return false;
  return namesSeries(name) || constants.every((value) => value >= SMALLEST_CODE);
}
