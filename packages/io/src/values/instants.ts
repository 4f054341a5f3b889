// Times as the typed formats hold them.

/** A Date that keeps what is finer than a millisecond. */
class PreciseDate extends Date {
  constructor(readonly exact: number) {
    super(Math.floor(exact));
  }

  override toISOString(): string {
    const microseconds = Math.min(999, Math.round((this.exact - this.getTime()) * 1000));
    return super.toISOString().replace("Z", `${String(microseconds).padStart(3, "0")}Z`);
  }
}

export function dateAt(milliseconds: number): Date {
  return Number.isInteger(milliseconds) ? new Date(milliseconds) : new PreciseDate(milliseconds);
}

type MarkedDate = Date & { [CLOCK_TIME]?: true };
const CLOCK_TIME = Symbol("clock time");

/** Marks a date that its format holds with no zone, as what a clock showed. */
export function asClockTime(date: MarkedDate): Date {
  date[CLOCK_TIME] = true;
  return date;
}

export function isClockTime(date: MarkedDate): boolean {
  return date[CLOCK_TIME] === true;
}

export function timeOf(date: Date): number {
  return date instanceof PreciseDate ? date.exact : date.getTime();
}

/** A count of ticks as milliseconds. Nanoseconds since 1970 do not fit a double, so the division comes first. */
export function ticksToTime(ticks: bigint, perMillisecond: bigint): number {
  return Number(ticks / perMillisecond) + Number(ticks % perMillisecond) / Number(perMillisecond);
}

/** A time of day, or a longer duration, as a text file would have it: `13:05:00.25`. */
export function clockText(milliseconds: number): string {
  const microseconds = Math.round(Math.abs(milliseconds) * 1000);
  const seconds = Math.floor(microseconds / 1e6);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  const fraction = `.${String(microseconds % 1e6).padStart(6, "0")}`.replace(/\.?0*$/, "");
  return `${milliseconds < 0 ? "-" : ""}${parts.map((part) => String(part).padStart(2, "0")).join(":")}${fraction}`;
}
