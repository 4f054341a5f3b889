import type { Cells } from "../cells.js";
import type { ColumnProfile } from "./profile.js";
import { textOf } from "./readers.js";

const MOST_CANDIDATES = 8;

export function keysOf(cells: Cells, profiles: readonly ColumnProfile[]): string[] {
  const keys = new Array<string>(cells.rows);
  for (let row = 0; row < cells.rows; row++) {
    let key = textOf(cells, row, profiles[0].column);
    for (let i = 1; i < profiles.length; i++) key += `/${textOf(cells, row, profiles[i].column)}`;
    // The empty key stands for an input that is one series.
    keys[row] = key || "(none)";
  }
  return keys;
}

/** Where the times repeat, the columns that make them distinct again with long series. */
export function findKey(
  sample: readonly Cells[],
  times: readonly number[],
  candidates: readonly ColumnProfile[],
): ColumnProfile[] {
  if (candidates.length === 0 || new Set(times).size > 0.75 * times.length) return [];
  const few = candidates.slice(0, MOST_CANDIDATES);
  const separates = (profiles: ColumnProfile[]): boolean => {
    const keys = sample.flatMap((cells) => keysOf(cells, profiles));
    return (
      new Set(keys).size <= keys.length / 4 &&
      new Set(keys.map((key, i) => `${times[i]} ${key}`)).size >= 0.99 * keys.length
    );
  };
  return [...few.map((profile) => [profile]), few].find(separates) ?? [];
}

/** The share of the rows that are earlier than the row before them in their series. */
export function backwardShare(times: readonly number[], keys?: readonly string[]): number {
  const latest = new Map<string | undefined, number>();
  let backward = 0;
  times.forEach((time, i) => {
    if (time < (latest.get(keys?.[i]) ?? time)) backward++;
    latest.set(keys?.[i], time);
  });
  return backward / times.length;
}
