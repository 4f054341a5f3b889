// Scored rows as bytes. All rows of a series have one size, so that runs of them can be joined and cut unread.
import { type Band, type Matrix, MISSING, OUTLIER, type SeriesPart } from "@tsad/core";

export interface Layout {
  features: readonly string[];
  hasBand: boolean;
}

/** A row's state is one of core's labels, or this for one that was kept from the detector. */
export const SET_ASIDE = -3;

export interface StoredRows {
  data: Matrix & { times: Float64Array };
  scores: Float64Array;
  thresholds: Float64Array;
  states: Int8Array;
  band?: Band;
}

/** The time takes 8 bytes, the score and the threshold 4 each, and the state 1. */
const LEAD_BYTES = 17;
const BAND_FIELDS = ["expected", "lower", "upper"] as const;

export const rowBytesOf = ({ features, hasBand }: Layout): number => LEAD_BYTES + features.length * (hasBand ? 20 : 8);

/** A band is kept in single precision as its distance from the value, so it stays exact around a large counter. */
const originOf = (value: number): number => (Number.isFinite(value) ? value : 0);

/** The rows start after `offset` bytes, which are left to the caller. */
export function encodeRows(part: SeriesPart, layout: Layout, offset: number): Buffer {
  const { data, scored, setAside } = part;
  const bytes = Buffer.allocUnsafe(offset + data.rows * rowBytesOf(layout));
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const bands = layout.features.map((name, j) => {
    if (!layout.hasBand) return [];
    const place = part.features[j] === name ? j : part.features.indexOf(name);
    return BAND_FIELDS.map((field) => scored[field]?.[place]);
  });
  let at = offset;
  for (let row = 0; row < data.rows; row++) {
    view.setFloat64(at, (data.times as Float64Array)[row], true);
    view.setFloat32(at + 8, scored.scores[row], true);
    view.setFloat32(at + 12, scored.thresholds[row], true);
    view.setInt8(at + 16, setAside?.[row] && scored.labels[row] === MISSING ? SET_ASIDE : scored.labels[row]);
    at += LEAD_BYTES;
    for (let j = 0; j < data.width; j++) {
      const value = data.values[row * data.width + j];
      view.setFloat64(at, value, true);
      at += 8;
      for (const column of bands[j]) {
        view.setFloat32(at, column ? column[row] - originOf(value) : Number.NaN, true);
        at += 4;
      }
    }
  }
  return bytes;
}

export function timesIn(bytes: Buffer, layout: Layout): Float64Array {
  const size = rowBytesOf(layout);
  const times = new Float64Array(bytes.length / size);
  for (let row = 0; row < times.length; row++) times[row] = bytes.readDoubleLE(row * size);
  return times;
}

/** The rows at `places`, in that order. */
export function decodeRows(bytes: Buffer, layout: Layout, places: ArrayLike<number>): StoredRows {
  const { features, hasBand } = layout;
  const size = rowBytesOf(layout);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const rows = places.length;
  const width = features.length;
  const column = (): Float64Array => new Float64Array(rows);
  const bands = hasBand ? BAND_FIELDS.map(() => features.map(column)) : [];
  const data = { rows, width, names: features, values: new Float64Array(rows * width), times: column() };
  const stored: StoredRows = { data, scores: column(), thresholds: column(), states: new Int8Array(rows) };
  for (let row = 0; row < rows; row++) {
    let at = places[row] * size;
    data.times[row] = view.getFloat64(at, true);
    stored.scores[row] = view.getFloat32(at + 8, true);
    stored.thresholds[row] = view.getFloat32(at + 12, true);
    stored.states[row] = view.getInt8(at + 16);
    at += LEAD_BYTES;
    for (let j = 0; j < width; j++) {
      const value = view.getFloat64(at, true);
      data.values[row * width + j] = value;
      at += 8;
      for (const columns of bands) {
        columns[j][row] = originOf(value) + view.getFloat32(at, true);
        at += 4;
      }
    }
  }
  return hasBand ? { ...stored, band: { expected: bands[0], lower: bands[1], upper: bands[2] } } : stored;
}

/** The first and the last row of each run of flagged rows. */
export function flaggedRuns({ states }: StoredRows): [first: number, last: number][] {
  const runs: [number, number][] = [];
  for (let row = 0; row < states.length; row++) {
    if (states[row] !== OUTLIER) continue;
    if (states[row - 1] === OUTLIER) runs[runs.length - 1][1] = row;
    else runs.push([row, row]);
  }
  return runs;
}
