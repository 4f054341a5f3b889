/** How often a series reports, learnt row by row. */
export interface Cadence {
  /** The time of its latest row. */
  last: number;
  step: number;
  /** Goes up with each row that is on time, and down twice as fast with each that is not. */
  punctuality: number;
  /** The two longest pauses. One that has come twice, such as a night or a weekend, is usual. */
  longestPause: number;
  usualPause: number;
}

const PUNCTUAL = 10;
const MOST_PUNCTUALITY = 20;
const STEP_SMOOTHING = 1 / 16;
/** Pauses halve in 7,000 rows, so that two outages do not deafen a series for good. */
const PAUSE_FADING = 0.9999;
/** A long weekend is half as long again as a plain one. */
const PAUSE_MARGIN = 1.5;
/** Rows that are stamped as they arrive in a burst look punctual to the millisecond. */
const LEAST_PATIENCE_MS = 1000;

export function newCadence(): Cadence {
  return { last: Number.NaN, step: 0, punctuality: 0, longestPause: 0, usualPause: 0 };
}

/** How long after its latest row the series has missed `rows` rows. Infinite unless it is punctual. */
export function patienceOf({ step, punctuality, usualPause }: Cadence, rows: number): number {
  if (rows === 0 || punctuality < PUNCTUAL) return Infinity;
  return Math.max((rows + 0.5) * step, PAUSE_MARGIN * usualPause, LEAST_PATIENCE_MS);
}

/** Takes the time of the next row, and says whether that was on time. One that is not the latest changes nothing. */
export function noteRow(cadence: Cadence, time: number): boolean {
  const interval = time - cadence.last;
  if (interval <= 0) return false;
  cadence.last = time;
  if (Number.isNaN(interval)) return false;
  const { step } = cadence;
  if (interval > 0.5 * step && interval < 1.5 * step) {
    cadence.step += STEP_SMOOTHING * (interval - step);
    if (cadence.punctuality < MOST_PUNCTUALITY) cadence.punctuality++;
    // Fading stops where it no longer matters, before the numbers become denormal and slow.
    if (cadence.longestPause > step) {
      cadence.longestPause *= PAUSE_FADING;
      cadence.usualPause *= PAUSE_FADING;
    }
    return true;
  }
  cadence.usualPause = Math.max(cadence.usualPause, Math.min(interval, cadence.longestPause));
  cadence.longestPause = Math.max(cadence.longestPause, interval);
  cadence.punctuality = Math.max(0, cadence.punctuality - 2);
  if (cadence.punctuality === 0) cadence.step = interval;
  return false;
}
