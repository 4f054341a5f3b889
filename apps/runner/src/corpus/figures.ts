import { InputError } from "@tsad/core";

/** An undefined figure says so, and is never shown as 0. */
export function formatFigure(value: number | undefined, digits = 3): string {
  return value === undefined || Number.isNaN(value) ? "undefined" : value.toFixed(digits);
}

export function checkLabels(labels: Float64Array, place: string): void {
  const row = labels.findIndex((label) => label !== 0 && label !== 1);
  if (row < 0) return;
  const found = Number.isNaN(labels[row]) ? "missing" : labels[row];
  throw new InputError(`${place}, data row ${row + 1}: the label is ${found}. Use 1 for an anomaly and 0 otherwise.`);
}
