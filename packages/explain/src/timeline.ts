// Which steps are under study, and which earlier ones they are compared with.
import { DAY, InputError, lowerBound, MONTH, median, WEEK } from "@tsad/core";

/** The steps from `first` to `last`, both included. */
export interface Steps {
  first: number;
  last: number;
}

/** In the unit of the data's times, which is milliseconds since 1970 where they are instants. */
export interface Period {
  /** When the change began. A time between two steps belongs to the earlier. */
  at: number;
  /** The last time to study. */
  until?: number;
}

/** Fewer earlier steps than this tell nothing of the noise. */
export const LEAST_HISTORY = 2;
/** With fewer references, one bad one cannot be told from the others. */
const ENOUGH_REFERENCES = 4;
/** More would add under a twelfth to the precision, and reach further into a past that may differ. */
const MOST_REFERENCES = 12;

export function stepOf(times: Float64Array): number {
  return times.length < 2 ? 0 : median(times.subarray(1).map((time, i) => time - times[i]));
}

function stepAt(times: Float64Array, time: number): number {
  const next = lowerBound(times, time);
  return times[next] === time ? next : next - 1;
}

/** `times` ascend. */
export function stepsOf(times: Float64Array, { at, until = at }: Period): Steps {
  if (!(at >= times[0] && (at <= times[times.length - 1] || at < times[times.length - 1] + stepOf(times))))
    throw new InputError("The time to explain is outside the data. Choose one between its first and last.");
  if (!(until >= at)) throw new InputError("The period to explain ends before it starts. Swap the two times.");
  const first = stepAt(times, at);
  if (first < LEAST_HISTORY) {
    throw new InputError(
      `The time to explain has ${first === 0 ? "no step" : "only one step"} before it, so nothing says what is normal. Choose a later time, or add history.`,
    );
  }
  return { first, last: stepAt(times, until) };
}

function shiftedBySteps({ first, last }: Steps): Steps[] {
  const length = last - first + 1;
  return Array.from({ length: Math.min(MOST_REFERENCES, Math.floor(first / length)) }, (_, k) => ({
    first: first - (k + 1) * length,
    last: last - (k + 1) * length,
  }));
}

function shiftedBySeason(times: Float64Array, { first, last }: Steps, season: number, step: number): Steps[] {
  const stride = season * Math.ceil((times[last] - times[first] + step / 2) / season);
  const references: Steps[] = [];
  for (let k = 1; k <= MOST_REFERENCES; k++) {
    const wanted = times[first] - k * stride;
    const start = lowerBound(times, wanted - step / 2);
    const end = start + last - first;
    if (times[start] < wanted + step / 2 && end < first) references.push({ first: start, last: end });
  }
  return references;
}

/** Cuts a period that is too long to be compared with several earlier ones of its length. */
export function comparable({ first, last }: Steps): Steps {
  const longest = Math.max(1, Math.floor(first / ENOUGH_REFERENCES));
  return { first, last: Math.min(last, first + longest - 1) };
}

/** The ways to choose earlier periods like this one, latest first: those just before it, or a day, week or year apart. */
export function referenceChoices(times: Float64Array, studied: Steps): { season: number; references: Steps[] }[] {
  const step = stepOf(times);
  const seasonal = [DAY, WEEK, 12 * MONTH]
    .filter((season) => season > 1.5 * step)
    .map((season) => ({ season, references: shiftedBySeason(times, studied, season, step) }))
    .filter(({ references }) => references.length >= ENOUGH_REFERENCES);
  return [{ season: 0, references: shiftedBySteps(studied) }, ...seasonal];
}
