// Forecasts what the seasons leave. A few plain forecasters are tried from earlier origins, and weighed for each horizon
// by how they did there. The errors of that mixture give the band.
import { finiteValues, mean, quantile, quantileInPlace, sum } from "@tsad/core";

/** From the values up to `origin`, the forecast for each number of steps ahead. NaN where it has none. */
type Forecaster = (origin: number) => (ahead: number) => number;

export interface Outlook {
  centre: number;
  /** The band's distances from the centre, in units of the row's spread. */
  below: number;
  above: number;
}

export interface Remainder {
  /** On an even grid, with NaN where a row is absent. */
  values: Float64Array;
  /** The relative size of the noise at each step. */
  spreads: Float64Array;
  /** Per step. */
  slope: number;
  /** The seasons' lengths in steps. */
  periods: readonly number[];
  /** The steps of the seasons' fit took in this share of the errors' variance, which new rows will have twice over. */
  doubt: number;
}

const MOST_ORIGINS = 300;
/** A forecaster with a tenth more error gets about half the weight. */
const SHARPNESS = 8;
/** Each range of horizons is this many times as long as the one before. */
const RANGE_GROWTH = 2;
const TRIALS_PER_RANGE = 4;
const FEWEST_ERRORS = 8;
const RECENT_SHARE = 0.2;
const MOST_UNREST = 2;

/** Medians follow a change of level and pass over a fault. */
function middleOf(values: ArrayLike<number>): number {
  const known = finiteValues(values);
  return known.length > 0 ? quantileInPlace(known, 0.5) : Number.NaN;
}

function forecastersOf({ values, slope, periods }: Remainder): Forecaster[] {
  const levelAt = (origin: number, window: number): number =>
    middleOf(values.subarray(Math.max(0, origin + 1 - window), Math.max(0, origin + 1)));
  const windows = [1, 3, 8, 24, 72, 216, 648, 2000].filter((window, i) => i === 0 || window <= values.length);
  const levels = windows.map(
    (window): Forecaster =>
      (origin) => {
        const level = levelAt(origin, window);
        const age = (Math.min(window, origin + 1) - 1) / 2;
        return (ahead) => level + slope * (age + ahead);
      },
  );
  // The recent trend, from the level now and that of some time ago.
  const trends = [12, 48]
    .filter((span) => 3 * span <= values.length)
    .map(
      (span): Forecaster =>
        (origin) => {
          const window = span / 4;
          const level = levelAt(origin, window);
          const own = (level - levelAt(origin - span, window)) / span;
          return (ahead) => level + own * Math.min(2 * span, (window - 1) / 2 + ahead);
        },
    );
  // Seasons drift, so the latest turns tell what their mean does not.
  const echoes = periods.flatMap((period) =>
    [1, 4].flatMap((turns) =>
      [false, true].map(
        (isRelevelled): Forecaster =>
          (origin) => {
            const window = Math.max(1, Math.min(24, period >> 2));
            const earlier = Array.from({ length: turns }, (_, turn) => levelAt(origin - (turn + 1) * period, window));
            const now = levelAt(origin, window);
            return (ahead) => {
              const first = Math.ceil(ahead / period);
              return middleOf(
                earlier.map((level, turn) => {
                  const lag = (first + turn) * period;
                  const echo = values[origin + ahead - lag] ?? Number.NaN;
                  return isRelevelled ? echo + now - level + slope * (first - 1) * period : echo + slope * lag;
                }),
              );
            };
          },
      ),
    ),
  );
  return [...levels, ...trends, ...echoes];
}

function mix(forecasts: readonly number[], weights: readonly number[]): number {
  const used = weights.map((weight, k) => (Number.isNaN(forecasts[k]) ? 0 : weight));
  return sum(used.map((weight, k) => (weight > 0 ? weight * forecasts[k] : 0))) / sum(used);
}

interface Range {
  /** The middle of its horizons. */
  ahead: number;
  weights: number[];
  below: number;
  above: number;
}

function measure(
  remainder: Remainder,
  tried: { origin: number; forecasts: ReturnType<Forecaster>[] }[],
  first: number,
  last: number,
  level: number,
): Range | undefined {
  const { values, spreads, doubt } = remainder;
  const trials = tried.flatMap(({ origin, forecasts }, i) => {
    const count = Math.min(TRIALS_PER_RANGE, last - first + 1);
    return Array.from(
      { length: count },
      (_, j) => first + ((i + Math.floor((j * (last - first + 1)) / count)) % (last - first + 1)),
    )
      .filter((ahead) => Number.isFinite(values[origin + ahead]))
      .map((ahead) => ({ at: origin + ahead, forecasts: forecasts.map((forecast) => forecast(ahead)) }));
  });
  if (trials.length < (first === 1 ? 1 : FEWEST_ERRORS)) return undefined;
  const losses = tried[0].forecasts.map((_, k) => {
    const errors = finiteValues(trials.map(({ at, forecasts }) => Math.abs(values[at] - forecasts[k]) / spreads[at]));
    return errors.length >= trials.length / 2 ? mean(errors) : Infinity;
  });
  const best = Math.min(...losses);
  const weights = losses.map((loss) => (loss === best ? 1 : (best / loss) ** SHARPNESS));
  const errors = finiteValues(trials.map(({ at, forecasts }) => (values[at] - mix(forecasts, weights)) / spreads[at]));
  if (errors.length === 0) return undefined;
  // Errors that overlap in time are not independent, and few of them understate the next one.
  const independent = Math.min(errors.length, values.length / Math.sqrt(last));
  const widening = Math.sqrt((1 + doubt) / (1 - doubt)) * (1 + 3 / independent);
  const tail = (1 - level) / 2;
  const sizes = errors.map(Math.abs);
  const overall = quantile(sizes, level);
  // A series that has been unsettled of late tends to stay so.
  const unrest = Math.max(
    1,
    quantile(sizes.subarray(Math.floor((1 - RECENT_SHARE) * sizes.length)), level) / overall || 1,
  );
  // Either side's own quantile rests on half as many errors, so it counts for half.
  const reach = (own: number): number => (widening * Math.min(MOST_UNREST, unrest) * (overall + Math.max(0, own))) / 2;
  return {
    ahead: (first + last) / 2,
    weights,
    below: reach(-quantile(errors, tail)),
    above: reach(quantile(errors, 1 - tail)),
  };
}

/** The outlook for 1 to `horizon` steps ahead. `level` is the band's coverage. */
export function forecastRemainder(remainder: Remainder, horizon: number, level: number): (ahead: number) => Outlook {
  const forecasters = forecastersOf(remainder);
  const end = remainder.values.length - 1;
  const from = Math.min(end - 1, Math.floor(end / 5));
  const count = Math.min(MOST_ORIGINS, end - from);
  // The golden ratio spreads the origins over every phase of any season.
  const originAt = (i: number): number =>
    from + Math.floor(((end - from) * (i + (count < MOST_ORIGINS ? 0 : (i * 0.618034) % 1))) / count);
  const tried = Array.from({ length: count }, (_, i) => originAt(i)).map((origin) => ({
    origin,
    forecasts: forecasters.map((forecaster) => forecaster(origin)),
  }));
  const ranges: Range[] = [];
  for (let first = 1; first <= RANGE_GROWTH * horizon && first <= Math.max(1, end / 4); first *= RANGE_GROWTH) {
    const range = measure(remainder, tried, first, RANGE_GROWTH * first - 1, level);
    if (range) ranges.push(range);
  }
  if (ranges.length === 0)
    ranges.push({ ahead: 1, weights: forecasters.map(() => 1), below: Number.NaN, above: Number.NaN });
  const forecasts = forecasters.map((forecaster) => forecaster(end));
  return (ahead) => {
    const own = forecasts.map((forecast) => forecast(ahead));
    const near = ranges.findLast((range) => range.ahead <= ahead) ?? ranges[0];
    const far = ranges.find((range) => range.ahead > ahead) ?? near;
    const share = far === near ? 0 : (ahead - near.ahead) / (far.ahead - near.ahead);
    const between = (read: (range: Range) => number): number => (1 - share) * read(near) + share * read(far);
    // Beyond what the history could try, the band goes on growing as it did from the range before.
    const before = ranges[ranges.length - 2] ?? near;
    const growth =
      Math.log((near.below + near.above) / (before.below + before.above)) / Math.log(near.ahead / before.ahead);
    const beyond =
      far === near && ahead > near.ahead ? (ahead / near.ahead) ** Math.min(0.5, Math.max(0, growth || 0)) : 1;
    return {
      centre: between(({ weights }) => mix(own, weights)),
      below: beyond * between(({ below }) => below),
      above: beyond * between(({ above }) => above),
    };
  };
}
