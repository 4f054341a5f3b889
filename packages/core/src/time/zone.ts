import { InputError, preview } from "../errors.js";
import { DAY, MINUTE, SECOND } from "./duration.js";

/** Offsets are looked up once per stretch of this length, in which no zone changes its clocks twice. */
const STRETCH = 7 * DAY;
const MOST_STRETCHES = 20_000;
const LAST_TIME = 8.6e15;
const OFFSET = /([+−-])(\d\d):(\d\d)(?::(\d\d))?$/;

interface Stretch {
  before: number;
  /** When the offset becomes `after`. */
  change: number;
  after: number;
}

const zones = new Map<string, Zone>();

/**
 * A time zone of the IANA database, as the runtime knows it. Times are milliseconds since 1970, and a local time is
 * the one at which a clock in UTC would show the same.
 *
 * @example
 * new Date(Zone.of("Europe/Berlin").toLocal(Date.UTC(2024, 6, 1))).getUTCHours(); // 2
 */
export class Zone {
  readonly #format: Intl.DateTimeFormat | undefined;
  readonly #stretches = new Map<number, Stretch>();

  private constructor(readonly name: string) {
    if (name === "UTC") return;
    try {
      this.#format = new Intl.DateTimeFormat("en", { timeZone: name, timeZoneName: "longOffset" });
    } catch {
      throw new InputError(`${preview(name)} is no time zone. Give a name such as Europe/Berlin, or UTC.`);
    }
  }

  static of(name = "UTC"): Zone {
    const zone = zones.get(name) ?? new Zone(name);
    zones.set(name, zone);
    return zone;
  }

  /** How far the zone's clocks are ahead of UTC at that instant. */
  offsetAt(time: number): number {
    if (!this.#format || !(Math.abs(time) < LAST_TIME)) return 0;
    const index = Math.floor(time / STRETCH);
    const { before, change, after } = this.#stretches.get(index) ?? this.#survey(index);
    return time < change ? before : after;
  }

  toLocal(time: number): number {
    return time + this.offsetAt(time);
  }

  /** A local time that occurs twice is its first occurrence unless `later`. One that is skipped moves forward. */
  fromLocal(local: number, later = false): number {
    const early = local - this.offsetAt(local - DAY);
    const late = local - this.offsetAt(local + DAY);
    if (early === late || this.toLocal(late) !== local) return early;
    return later || this.toLocal(early) !== local ? late : early;
  }

  /** ISO 8601 with the zone's offset, such as 2024-07-01T02:00:00+02:00. */
  format(time: number): string {
    const minutes = Math.trunc(this.offsetAt(time) / MINUTE);
    const clock = (span: number): string => new Date(span).toISOString();
    const offset = `${minutes < 0 ? "-" : "+"}${clock(Math.abs(minutes) * MINUTE).slice(11, 16)}`;
    return clock(time + minutes * MINUTE).replace(/(?:\.000)?Z$/, offset);
  }

  #survey(index: number): Stretch {
    let low = index * STRETCH;
    let change = low + STRETCH;
    const before = this.#lookUp(low);
    const after = this.#lookUp(change);
    while (before !== after && change - low > SECOND) {
      const middle = low + Math.floor((change - low) / (2 * SECOND)) * SECOND;
      if (this.#lookUp(middle) === before) low = middle;
      else change = middle;
    }
    if (this.#stretches.size >= MOST_STRETCHES) this.#stretches.clear();
    const stretch = { before, change, after };
    this.#stretches.set(index, stretch);
    return stretch;
  }

  #lookUp(time: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(this.#format?.format(time) ?? "") ?? [];
    const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * SECOND;
    return sign === "+" || size === 0 ? size : -size;
  }
}
