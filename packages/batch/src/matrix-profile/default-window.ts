import { dominantPeriod } from "@tsad/kernels";

const WITHOUT_PERIOD = 64;
/** Fewer rows than this have too few shapes to tell apart. */
const SHORTEST = 8;

export function defaultWindow(series: Float64Array, notice: (message: string) => void): number {
  const period = dominantPeriod(series);
  const wanted = period ? period * Math.ceil(SHORTEST / period) : WITHOUT_PERIOD;
  const window = Math.max(3, Math.min(wanted, Math.floor(series.length / 3)));
  const found = period ? `a period of ${period} rows` : "no period";
  notice(`MatrixProfile found ${found} and uses windows of ${window} rows. Set windowSize to change that.`);
  return window;
}
