import { DAY, type Holiday } from "@tsad/core";

/** Both are included. */
export type Years = readonly [first: number, last: number];

/** For rows that have not been read yet. */
export function usualYears(): Years {
  return [1990, new Date().getUTCFullYear() + 10];
}

/** `count` days from a date such as 2024-12-24. */
export function daysFrom(date: string, count: number, name: string | undefined): Holiday[] {
  const first = Date.parse(`${date}T00:00Z`);
  return Array.from({ length: count }, (_, i) => ({
    date: new Date(first + i * DAY).toISOString().slice(0, 10),
    name,
  }));
}
