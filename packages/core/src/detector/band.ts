// What each value should have been. A value outside its band is flagged.
import { type Allocate, ownArray } from "../data/allocate.js";

/** For one row, an entry per feature; for many rows, a column per feature. In the data's units, and NaN where unknown. */
export interface Band<Entry = Float64Array> {
  expected: Entry[];
  lower: Entry[];
  upper: Entry[];
}

/** The band of one feature's column, with its name. */
export interface FeatureBand {
  feature: string;
  expected: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
}

export const BAND_FIELDS = ["expected", "lower", "upper"] as const;

/** The band of a result, if it has one. */
export function bandOf<Entry>({ expected, lower, upper }: Partial<Band<Entry>>): Band<Entry> | undefined {
  return expected && lower && upper && { expected, lower, upper };
}

/** Many times faster than `Object.assign`. */
export function attachBand<Entry, Result extends Partial<Band<Entry>>>(result: Result, band: Band<Entry>): Result {
  result.expected = band.expected;
  result.lower = band.lower;
  result.upper = band.upper;
  return result;
}

/** Makes each of the three fields in the same way. */
export function buildBand<Entry>(entries: (field: keyof Band) => Entry[]): Band<Entry> {
  return { expected: entries("expected"), lower: entries("lower"), upper: entries("upper") };
}

export function unknownBand(width: number, rows: number): Band {
  return allocateBand(width, rows, ownArray);
}

export function allocateBand(width: number, rows: number, allocate: Allocate): Band {
  const band: Band = { expected: new Array(width), lower: new Array(width), upper: new Array(width) };
  const { buffer, byteOffset } = allocate(3 * width * rows);
  for (let j = 0; j < width; j++) {
    band.expected[j] = new Float64Array(buffer, byteOffset + 8 * rows * 3 * j, rows);
    band.lower[j] = new Float64Array(buffer, byteOffset + 8 * rows * (3 * j + 1), rows);
    band.upper[j] = new Float64Array(buffer, byteOffset + 8 * rows * (3 * j + 2), rows);
  }
  return band;
}

export function unknownRowBand(width: number): Band<number> {
  // Literals are many times faster than `fill`, and most bands are of one feature.
  if (width === 1) return { expected: [Number.NaN], lower: [Number.NaN], upper: [Number.NaN] };
  return buildBand(() => new Array<number>(width).fill(Number.NaN));
}

export function mapBand<From, To>(band: Band<From>, change: (entry: From, feature: number) => To): Band<To> {
  return buildBand((field) => band[field].map(change));
}

export function setBandRow(columns: Band, row: number, { expected, lower, upper }: Band<number>): void {
  for (let j = 0; j < expected.length; j++) {
    columns.expected[j][row] = expected[j];
    columns.lower[j][row] = lower[j];
    columns.upper[j][row] = upper[j];
  }
}

/** Sets one feature's band to `centre` with `reach` on each side. */
export function setSymmetric(band: Band<number>, feature: number, centre: number, reach: number): void {
  band.expected[feature] = centre;
  band.lower[feature] = centre - reach;
  band.upper[feature] = centre + reach;
}

/** The band of a detector that reads only `names`, on the columns `all` of the one that wraps it. @internal */
export function bandByName<Entry>(
  band: Band<Entry>,
  names: readonly string[],
  all: readonly string[],
  unknown: () => Entry,
): Band<Entry> {
  return buildBand((field) => all.map((name) => band[field][names.indexOf(name)] ?? unknown()));
}

/**
 * The columns that sinks add: `expected`, `lower` and `upper`, or `NAME_expected` and so on for several features.
 * @internal
 */
export function bandColumns(bands: readonly FeatureBand[] = []): [name: string, values: Float64Array][] {
  return bands.flatMap((band) =>
    BAND_FIELDS.map((field): [string, Float64Array] => [
      bands.length > 1 ? `${band.feature}_${field}` : field,
      band[field],
    ]),
  );
}
