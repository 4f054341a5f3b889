import { InputError, lowerBound, mean, type Static, sum, Type, variance } from "@tsad/core";

const MAX_BINS = 100_000;

export const binsOption = Type.Union(
  [
    Type.Integer({ minimum: 1, maximum: MAX_BINS }),
    Type.Enum(["auto", "fd", "doane", "scott", "stone", "rice", "sturges", "sqrt"]),
    Type.Array(Type.Number(), { minItems: 2, maxItems: MAX_BINS }),
  ],
  { default: "auto", description: "A number of bins, one of numpy's rules for choosing it, or the edges themselves." },
);

export type Bins = Static<typeof binsOption>;

export function checkBins({ bins }: { bins: Bins }): string | undefined {
  return Array.isArray(bins) && bins.some((edge, i) => i > 0 && edge <= bins[i - 1])
    ? "the edges in bins must increase."
    : undefined;
}

export interface Spread {
  rows: number;
  low: number;
  high: number;
  /** The distance between the quartiles, for the rules that `needsQuartiles`. */
  iqr: number;
  values(): Float64Array;
}

export const needsQuartiles = (bins: Bins): boolean => bins === "auto" || bins === "fd";

function doaneWidth({ rows, low, high, values }: Spread): number {
  if (rows <= 2) return 0;
  const all = values();
  const [centre, deviation] = [mean(all), Math.sqrt(variance(all))];
  const skew = sum(all.map((value) => ((value - centre) / deviation) ** 3)) / rows;
  const error = Math.sqrt((6 * (rows - 2)) / ((rows + 1) * (rows + 3)));
  return (high - low) / (1 + Math.log2(rows) + Math.log2(1 + Math.abs(skew) / error));
}

/** The number of bins with the least leave-one-out squared error (Stone, 1984). */
function stoneBins({ rows, low, high, values }: Spread): number {
  const sorted = values().slice().sort();
  let best = { bins: 1, risk: Infinity };
  for (let bins = 1; bins <= Math.max(100, Math.sqrt(rows)); bins++) {
    let squares = 0;
    for (let bin = 1, before = 0; bin <= bins; bin++) {
      const upTo = bin === bins ? rows : lowerBound(sorted, low + bin * ((high - low) / bins));
      squares += ((upTo - before) / rows) ** 2;
      before = upTo;
    }
    const risk = (2 - (rows + 1) * squares) * bins;
    if (risk < best.risk) best = { bins, risk };
  }
  return best.bins;
}

function ruleWidth(rule: string, spread: Spread): number {
  const { rows, low, high, iqr } = spread;
  const range = high - low;
  const [freedmanDiaconis, sturges, root] = [
    2 * iqr * rows ** (-1 / 3),
    range / (Math.log2(rows) + 1),
    range / Math.sqrt(rows),
  ];
  switch (rule) {
    case "auto":
      return Math.min(Math.max(freedmanDiaconis, root / 2), sturges);
    case "fd":
      return freedmanDiaconis;
    case "doane":
      return doaneWidth(spread);
    case "scott":
      return Math.cbrt((24 * Math.sqrt(Math.PI)) / rows) * Math.sqrt(variance(spread.values()));
    case "stone":
      return range / stoneBins(spread);
    case "rice":
      return range / (2 * rows ** (1 / 3));
    default:
      return rule === "sqrt" ? root : sturges;
  }
}

/** The edges of a histogram, as numpy's `histogram_bin_edges`. A constant gets one bin of no width. */
export function binEdges(bins: Bins, spread: Spread): Float64Array {
  if (Array.isArray(bins)) return Float64Array.from(bins);
  const { low, high } = spread;
  if (!Number.isFinite(high - low)) throw new InputError("The range of the values overflows. Scale the columns.");
  if (low === high) return Float64Array.of(low, high);
  const width = typeof bins === "string" ? ruleWidth(bins, spread) : 0;
  const count = typeof bins === "number" ? bins : width > 0 ? Math.min(MAX_BINS, Math.ceil((high - low) / width)) : 1;
  const step = (high - low) / count;
  return new Float64Array(count + 1).map((_, bin) => (bin === count ? high : low + bin * step));
}
