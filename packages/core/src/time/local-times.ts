import { DAY } from "./duration.js";
import { numberToTime, parseTime, unixUnitOf } from "./parse-time.js";
import type { Zone } from "./zone.js";

const OFFSET = /\d:\d\d.*?(?:z|[+-]\d\d|utc|gmt|ces?t|[ecmp][sd]t)|^\d{8}.*(?:z|[+-]\d{4})$/i;

/** Whether a written time says how far it is from UTC. @internal */
export function hasOffset(text: string): boolean {
  return OFFSET.test(text);
}

/**
 * The instant of a `Date`, a Unix time in any unit, or a text; NaN if it is none. Small numbers are seconds.
 * @internal
 */
export function instantOf(given: unknown, zone?: Zone): number {
  if (given instanceof Date) return given.getTime();
  const number = typeof given === "string" && /^\d{9,}(?:\.\d+)?$/.test(given) ? Number(given) : given;
  if (typeof number === "number") return numberToTime(number, unixUnitOf(number) ?? "step");
  if (typeof given !== "string") return Number.NaN;
  const time = parseTime(given, "ymd");
  return zone && !hasOffset(given) ? zone.fromLocal(time) : time;
}

/** How a series is passing the night on which the clocks go back. */
interface Passage {
  time: number;
  /** The first time that it had near that night. */
  entry: number;
  /** How many rows have had that time, and how many had the one before it. */
  rows: number;
  rowsBefore: number;
  /** From the time before it. */
  step: number;
}

/** Turns clock times into instants. In the hour that comes twice, the order of a series' rows tells which is meant. */
export class LocalTimes {
  readonly #passages = new Map<string, Passage>();

  constructor(private readonly zone: Zone) {}

  instantOf(local: number, key = ""): number {
    const { zone } = this;
    const first = zone.fromLocal(local);
    if (zone.offsetAt(local - DAY) <= zone.offsetAt(local + DAY)) return first;
    const known = this.#passages.get(key);
    const last = known && Math.abs(known.time - first) < 2 * DAY ? known : undefined;
    const time = last ? choose(first, zone.fromLocal(local, true), last) : first;
    if (last?.time === time) last.rows++;
    else {
      const step = last ? Math.abs(time - last.time) : 0;
      const entry = last?.entry ?? time;
      this.#passages.set(key, { time, step, entry, rows: 1, rowsBefore: last?.rows ?? 1 });
    }
    return time;
  }
}

function choose(first: number, second: number, last: Passage): number {
  const shift = second - first;
  const isDescending = last.entry > second;
  const [near, far] = isDescending ? [second, first] : [first, second];
  const behind = isDescending ? near - last.time : last.time - near;
  const isNextHour = behind === 0 && last.step >= shift && last.rows >= last.rowsBefore;
  // The rows of a log are often a little out of order, so only a long way back counts as a turn.
  return behind > shift / 4 || isNextHour ? far : near;
}
