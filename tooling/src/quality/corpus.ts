// The labelled public series, split within each family into a half to tune on and a half that is only reported.
import { readSharedTable } from "../shared-data.js";

export interface Example {
  name: string;
  family: string;
  values: Float64Array;
  labels: Uint8Array;
  /** The VUS window. */
  window: number;
}

export interface Listing {
  file: string;
  family: string;
  window: number;
  tuning: boolean;
}

/** By file name, every other series of a family is for tuning, starting with the first. */
export function listSeries(): Listing[] {
  const index = readSharedTable("series/index.csv");
  const seen = new Map<string, number>();
  return index.file
    .map((file, row) => ({ file, family: index.family[row], window: Number(index.vus_window[row]) }))
    .sort((a, b) => (a.file < b.file ? -1 : 1))
    .map((entry) => {
      const position = seen.get(entry.family) ?? 0;
      seen.set(entry.family, position + 1);
      return { ...entry, tuning: position % 2 === 0 };
    });
}

export function readSeries({ file, family, window }: Listing): Example {
  const { value, label } = readSharedTable(`series/${file}`);
  return {
    name: file,
    family,
    window,
    values: Float64Array.from(value, Number),
    labels: Uint8Array.from(label, Number),
  };
}
