// What one feature of one series did on earlier holidays, and what follows for the next.
import { mean, median } from "../stats/summary.js";
import { WEEK } from "../time/duration.js";

/** Running means over the ordinary rows of about a week. */
export interface Ordinary {
  level: number;
  /** How far the band reaches from the expected value, on its longer side. */
  reach: number;
  /** The rows that they rest on, and the time of the latest. */
  rows: number;
  time: number;
}

/** Sums over the rows of one part of one holiday. */
export interface Occurrence {
  day: number;
  rows: number;
  value: number;
  /** What an ordinary day would have had at that time, and the level of the days before. */
  usual: number;
  level: number;
}

export interface HolidayBand {
  expected: number;
  lower: number;
  upper: number;
}

const MOST_OCCURRENCES = 5;
/** Mean absolute deviations in the half-width of a band, for a detector that has none. */
const DEVIATIONS = 6;
/** A holiday's effect is taken to vary by this share of itself from year to year. */
const EFFECT_DOUBT = 0.3;

/** `reach` is NaN where the detector gave no band. */
export function learnOrdinary(ordinary: Ordinary, value: number, reach: number, time: number): void {
  const weight = Math.max(1 / ++ordinary.rows, 1 - Math.exp(-Math.abs(time - ordinary.time) / WEEK));
  const own = Number.isFinite(reach) ? reach : ordinary.rows > 1 ? DEVIATIONS * Math.abs(value - ordinary.level) : 0;
  ordinary.level += weight * (value - ordinary.level);
  ordinary.reach += weight * (own - ordinary.reach);
  ordinary.time = time;
}

export function remember(occurrences: Occurrence[], day: number, value: number, usual: number, level: number): void {
  const latest = occurrences.at(-1);
  const own = latest?.day === day ? latest : { day, rows: 0, value: 0, usual: 0, level: 0 };
  if (own !== latest && occurrences.push(own) > MOST_OCCURRENCES + 1) occurrences.shift();
  own.rows++;
  own.value += value;
  own.usual += usual;
  own.level += level;
}

/** The earlier value, moved as its reference has since: in proportion, or where that has no meaning by the difference. */
function carried(value: number, then: number, now: number): number {
  return then > 0 && now > 0 && value >= 0 ? (value * now) / then : value + now - then;
}

/**
 * A holiday may scale what its weekday would have had, or be the same on any weekday. The band spans both readings.
 * From three occurrences on, one odd year does not move it.
 */
export function holidayBand(earlier: readonly Occurrence[], usual: number, level: number, reach: number): HolidayBand {
  const readings = [
    earlier.map((each) => carried(each.value / each.rows, each.usual / each.rows, usual)),
    earlier.map((each) => carried(each.value / each.rows, each.level / each.rows, level)),
  ];
  const centres = readings.map((values) => median(values));
  const candidates = earlier.length < 3 ? readings.flat() : centres;
  const expected = mean(centres);
  const ratio = usual > 0 && expected >= 0 ? expected / usual : 1;
  const effect = Math.min(Math.abs(expected - usual), Math.abs(expected));
  const margin = (size: number): number =>
    Math.hypot(size * reach * Math.sqrt(1 + 1 / earlier.length), EFFECT_DOUBT * effect);
  // A small count may have been low by chance, so the noise above is never taken to be less than on other days.
  const lower = Math.min(...candidates) - margin(Math.max(0.5, ratio));
  return { expected, lower, upper: Math.max(...candidates) + margin(Math.max(1, ratio)) };
}
