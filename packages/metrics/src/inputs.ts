import { InputError, MISSING, preview } from "@tsad/core";

/** One 0 or 1 (or boolean) per row. */
export type Binary = ArrayLike<number | boolean>;

function toBinary(values: Binary, what: string, allowsUnscored: boolean): Uint8Array {
  const result = new Uint8Array(values.length);
  for (let row = 0; row < result.length; row++) {
    const value = values[row];
    if (value === 1 || value === true) result[row] = 1;
    else if (value !== 0 && value !== false && !(allowsUnscored && (value === MISSING || Number.isNaN(value)))) {
      throw new InputError(`The ${what} of row ${row} is ${preview(value)}. Use 1 for an anomaly and 0 otherwise.`);
    }
  }
  return result;
}

function checkLength(values: ArrayLike<unknown>, what: string, labels: number): void {
  if (values.length === labels) return;
  throw new InputError(`There are ${labels} labels but ${values.length} ${what}. Give one of each for every row.`);
}

export function readLabels(labels: Binary): Uint8Array {
  return toBinary(labels, "label", false);
}

/** A row that the detector left unscored counts as not flagged. */
export function readPredictions(predictions: Binary, rows: number = predictions.length): Uint8Array {
  checkLength(predictions, "predictions", rows);
  return toBinary(predictions, "prediction", true);
}

/** An unscored row (NaN or null) ranks below every scored one, so that abstaining never helps a detector. */
export function readScores(scores: ArrayLike<number | null>, rows: number = scores.length): Float64Array {
  checkLength(scores, "scores", rows);
  const result = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const score = scores[row] ?? Number.NaN;
    if (typeof score !== "number") throw new InputError(`The score of row ${row} is ${preview(score)}, not a number.`);
    result[row] = Number.isNaN(score) ? -Infinity : score;
  }
  return result;
}

export function checkRange(name: string, value: number, low: number, high: number): void {
  if (value >= low && value <= high) return;
  throw new InputError(`${name} must be from ${low} to ${high}, not ${preview(value)}.`);
}

export function checkWholeNumber(name: string, value: number, low: number, high: number): void {
  if (!Number.isInteger(value)) throw new InputError(`${name} must be a whole number, not ${preview(value)}.`);
  checkRange(name, value, low, high);
}
