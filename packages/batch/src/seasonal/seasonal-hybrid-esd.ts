import {
  defineBatchDetector,
  type Fitted,
  finiteValues,
  InputError,
  type Matrix,
  mean,
  NORMAL,
  OUTLIER,
  quantileInPlace,
} from "@tsad/core";
import { choosePeriod, firstReported, peakLevel, stepOf, stretchRows } from "./calendar.js";
import { deviation, type EsdResult, hybridEsd } from "./esd.js";
import { type EsdOptions, esdOptions } from "./options.js";
import { bandAround, gradeOf, reasonFor, SeasonalModel, type SeasonalState } from "./seasonal-model.js";
import { type Decomposition, stl } from "./stl.js";

interface Stretch extends EsdResult {
  median: number;
  seasonal: Float64Array;
  trend: Float64Array;
  /** The values less the seasonal part and the median. */
  residuals: Float64Array;
}

/**
 * With few cycles, one outlier can cost all rows of its phase their weight. STL then puts the phase between them, and
 * the outlier would echo in every cycle. Such a phase takes the median of its rows instead.
 */
function decompose(values: Float64Array, period: number): Decomposition {
  const parts = stl(values, { period });
  const { seasonal, trend, weights } = parts;
  for (let phase = 0; phase < period; phase++) {
    let row = phase;
    while (row < values.length && weights[row] === 0) row += period;
    if (row < values.length) continue;
    const rows = Array.from({ length: Math.ceil((values.length - phase) / period) }, (_, i) => phase + i * period);
    const swings = finiteValues(rows.map((each) => values[each] - trend[each]));
    if (swings.length > 2) for (const each of rows) seasonal[each] = quantileInPlace(swings, 0.5);
  }
  return parts;
}

/** The median stands in for the trend, which would bend towards a long anomaly. */
function testStretch(values: Float64Array, period: number, options: EsdOptions): Stretch | undefined {
  const known = finiteValues(values);
  if (known.length === 0) return undefined;
  const median = quantileInPlace(known, 0.5);
  const flat = { seasonal: new Float64Array(values.length), trend: new Float64Array(values.length).fill(median) };
  const { seasonal, trend } = period > 1 ? decompose(values, period) : flat;
  const residuals = values.map((value, row) => value - median - seasonal[row]);
  const noise =
    1e-9 * mean(known.map((value) => Math.abs(value - median))) + 4 * Number.EPSILON * Math.abs(median) || 1e-100;
  const most = Math.max(1, Math.floor(known.length * options.maxAnoms));
  return { ...hybridEsd(residuals, { ...options, most, noise }), median, seasonal, trend, residuals };
}

function fitSeries(data: Matrix, period: number, options: EsdOptions): Fitted<SeasonalModel> {
  const { rows, values, times } = data;
  const [length, first, step] = [
    stretchRows(data, period, options),
    firstReported(data, period, options),
    stepOf(data),
  ];
  const [ratios, expected] = [new Float64Array(rows).fill(Number.NaN), new Float64Array(rows).fill(Number.NaN)];
  const labels = new Int8Array(rows).fill(NORMAL);
  const centres = expected.slice();
  const units: Pick<SeasonalState, "cutoff" | "level">[] = [];
  let state: SeasonalState | undefined;
  for (let fresh = 0; fresh < rows; fresh += length) {
    // A last stretch that would be short reaches back over the one before.
    const start = Math.min(fresh, rows - length);
    const own = values.subarray(start, start + length);
    const stretch = testStretch(own, period, options);
    if (!stretch) continue;
    const { outliers, centre, cutoff, median, seasonal, trend, residuals } = stretch;
    const level = peakLevel(data, own, period, options);
    units[fresh / length] = { cutoff, level };
    for (const i of outliers) if (start + i >= first && own[i] >= level) labels[start + i] = OUTLIER;
    for (let i = 0; i < length; i++) {
      const ratio = deviation(residuals[i], centre, options.direction) / cutoff;
      ratios[start + i] = start + i < fresh ? Math.max(ratios[start + i], ratio) : ratio;
      if (start + i < fresh) continue;
      expected[start + i] = trend[i] + seasonal[i];
      centres[start + i] = median + (centre + seasonal[i]);
    }
    const profile = new Float64Array(period).map(
      (_, phase) => median + (centre + seasonal[(rows - start + phase) % period]),
    );
    state = { profile, cutoff, level, origin: times ? times[rows - 1] + step : Number.NaN, step };
  }
  const training = {
    scores: ratios.map((ratio, row) => gradeOf(ratio, labels[row] === OUTLIER)),
    labels,
    thresholds: new Float64Array(rows).fill(1),
    extras: options.eValue ? { expected } : undefined,
    bandAt: bandAround(centres, (row) => units[Math.floor(row / length)] ?? state, options),
    explain: (row: number) => reasonFor(values[row], expected[row]),
  };
  return { model: new SeasonalModel(state as SeasonalState, options), training };
}

/**
 * The score is a row's deviation over the least one that is flagged, so the test's verdict is a score of 1 or more.
 * O(n log n). A level that drifts inflates the spread and hides anomalies, unless the series is tested in stretches.
 * @see Hochenbaum, Vallis and Kejariwal (2017), "Automatic Anomaly Detection in the Cloud Via Statistical Learning"
 */
export const SeasonalHybridESD = defineBatchDetector({
  type: "SeasonalHybridESD",
  description:
    "Twitter's method: removes the seasonal part by STL, then tests the most extreme rows against the median and the MAD.",
  tags: ["univariate", "context", "explains", "shift-invariant", "scale-invariant"],
  outputs: ["band", "reason"],
  options: esdOptions,
  aliases: { piecewiseMedianPeriod: "piecewiseMedianPeriodWeeks" },
  typeAliases: { SHESD: {}, AnomalyDetectionTs: { direction: "pos" }, AnomalyDetectionVec: { direction: "pos" } },
  threshold: () => undefined,
  fit(data, options, { notice }) {
    if (options.plot) notice("plot draws nothing. For a chart, use tsad detect --report.");
    const period = options.period ?? choosePeriod(data, notice);
    if (data.rows >= 2 * period) return fitSeries(data, period, options);
    const problem = `The series has ${data.rows} rows, but two periods of ${period} take ${2 * period}.`;
    if (options.shortSeries === "error")
      throw new InputError(`${problem} Lower period, or set shortSeries to "unseasonal".`);
    notice(`${problem} It is tested with no seasonal part.`);
    return fitSeries(data, 1, options);
  },
  restore: (state: SeasonalState, options): SeasonalModel => new SeasonalModel(state, options),
});
