// Runs in the browser: from a view's packed traces to what uPlot draws.
import type { SeriesView, Trace } from "../series-view.js";
import type { BandValues } from "./band.js";

type Values = (number | null)[];

export interface Decoded {
  name: string;
  /** The positions and the values, and for the score its threshold too. */
  data: [number[], Values, ...Values[]];
  band?: BandValues;
}

const bytes = (text: string): ArrayBuffer => Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer;

function decode({ x, y, base, scale, exact }: Trace): [number[], Values] {
  const values = exact
    ? Array.from(new Float64Array(bytes(exact)))
    : Array.from(new Float32Array(bytes(y)), (value) => base + scale * value);
  return [Array.from(new Float64Array(bytes(x))), values.map((value) => (Number.isFinite(value) ? value : null))];
}

function decodeBand({ band, base, scale }: Trace): BandValues | undefined {
  // Finer digits are the noise of single precision, which would turn an edge of 0 into 0.0005.
  const step = 10 ** Math.ceil(Math.log10(2e-7 * scale));
  return band?.map((text) =>
    Array.from(new Float32Array(bytes(text)), (value) => step * Math.round((base + scale * value) / step)),
  );
}

function heldAt(positions: number[], [x, y]: [number[], Values]): Values {
  let last = 0;
  return positions.map((position) => {
    while (x[last + 1] <= position) last++;
    return y[last] ?? null;
  });
}

/** The features, and then the score. */
export function decodeView({ features, score, threshold }: SeriesView): Decoded[] {
  const [x, y] = decode(score);
  return [
    ...features.map((trace) => ({ name: trace.name, data: decode(trace), band: decodeBand(trace) })),
    { name: "score, with the threshold dashed", data: [x, y, heldAt(x, decode(threshold))] },
  ];
}
