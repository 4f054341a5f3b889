export interface RangesState {
  lows: Float64Array;
  spans: Float64Array;
  /** Which features have limits from the user, and so never move. */
  fixed: Uint8Array;
}

/** Positions are held within this many spans of the range, so that cell numbers stay finite. */
const FAR = 1e6;
/** The grid moves when a window reaches this many spans past a range, or covers less than `SHRUNK` of it. */
const OVERSHOOT = 1;
const SHRUNK = 1 / 8;

/** Maps each feature's range to 0 to 1, and follows the data when it moves. */
export class Ranges {
  readonly state: RangesState;
  readonly #scales: Float64Array;

  constructor(width: number, state?: RangesState) {
    this.state = state ?? {
      lows: new Float64Array(width).fill(Number.NaN),
      spans: new Float64Array(width).fill(Number.NaN),
      fixed: new Uint8Array(width),
    };
    this.#scales = this.state.spans.map(scaleOf);
  }

  fix(feature: number, low: number, high: number): void {
    this.#set(feature, low, high);
    this.state.fixed[feature] = 1;
  }

  /** Writes the position of the row that starts at `from`. */
  place(values: Float64Array, from: number, out: Float64Array): void {
    const { lows } = this.state;
    const scales = this.#scales;
    for (let j = 0; j < out.length; j++) {
      const position = (values[from + j] - lows[j]) * scales[j];
      out[j] = Math.abs(position) > FAR ? Math.sign(position) * FAR : position;
    }
  }

  /** Takes the ranges of these rows if any feature has outgrown its own, and says whether it did. */
  follow(rows: Float64Array): boolean {
    const { lows, spans, fixed } = this.state;
    const width = lows.length;
    const [least, most] = extremesOf(rows, width);
    const fits = (j: number): boolean =>
      least[j] >= lows[j] - OVERSHOOT * spans[j] &&
      most[j] <= lows[j] + (1 + OVERSHOOT) * spans[j] &&
      most[j] - least[j] >= SHRUNK * spans[j];
    if (fixed.every((isFixed, j) => isFixed || fits(j))) return false;
    for (let j = 0; j < width; j++) if (!fixed[j]) this.#set(j, least[j], most[j]);
    return true;
  }

  #set(feature: number, low: number, high: number): void {
    this.state.lows[feature] = low;
    this.state.spans[feature] = high - low;
    this.#scales[feature] = scaleOf(high - low);
  }
}

/** Each column's least and greatest value. */
function extremesOf(rows: Float64Array, width: number): [Float64Array, Float64Array] {
  const least = new Float64Array(width);
  const most = new Float64Array(width);
  for (let j = 0; j < width; j++) {
    let low = rows[j];
    let high = low;
    for (let at = j + width; at < rows.length; at += width) {
      const value = rows[at];
      if (value < low) low = value;
      if (value > high) high = value;
    }
    least[j] = low;
    most[j] = high;
  }
  return [least, most];
}

/** Any change in a constant feature is far away. */
function scaleOf(span: number): number {
  return Math.min(Math.max(1 / span, Number.MIN_VALUE), Number.MAX_VALUE);
}
