import Type, { type Static } from "typebox";
import { InputError } from "../errors.js";
import { type Span, spanOption } from "../spec/nested.js";
import { parseDuration } from "../time/duration.js";

const span = (initial: number, description: string): Type.TUnsafe<Span> => spanOption(initial, description, initial);

export const alarmOptions = Type.Object(
  {
    hysteresis: Type.Number({
      default: 0,
      minimum: 0,
      maximum: 1,
      description: "An alarm lasts until the score is this share of the cutoff below it.",
    }),
    minDuration: span(1, "Flagged rows in a row, or time, before an alarm starts. The rows before it stay unflagged."),
    coolDown: span(0, "Rows or time after an alarm in which no new one starts, unless it scores twice as high."),
    maxDuration: span(0, "Rows or time after which an alarm ends whatever the score; 0 for no limit."),
    onsetOnly: Type.Optional(Type.Boolean({ description: "Flag only the first row of each alarm." })),
  },
  { description: "Steadies the labels. Scores are not changed." },
);

export type AlarmOptions = Static<typeof alarmOptions>;
/** Each count is in rows. `since` is the time at which the present phase began, and `peak` the last alarm's top score. */
export type AlarmState = readonly [pending: number, duration: number, cooling: number, since?: number, peak?: number];

/** A score this many times the last alarm's is worse news, which no cool-down may hide. */
const WORSE = 2;

/** Turns a threshold's row-by-row verdicts into alarms that do not flicker. Causal. */
export class Alarm {
  #pending: number;
  #duration: number;
  #cooling: number;
  #since: number;
  #peak: number;

  constructor(
    private readonly options: AlarmOptions,
    [pending, duration, cooling, since = Number.NaN, peak = Infinity]: AlarmState = [0, 0, 0],
  ) {
    this.#pending = pending;
    this.#duration = duration;
    this.#cooling = cooling;
    this.#since = since;
    this.#peak = peak;
  }

  /** Whether the row is flagged. */
  step(flagged: boolean, score: number, cutoff: number, time = Number.NaN): boolean {
    const { hysteresis, minDuration, coolDown, maxDuration, onsetOnly } = this.options;
    if (this.#duration > 0) {
      const held = flagged || (hysteresis > 0 && score > cutoff - hysteresis * Math.abs(cutoff));
      if (held && (maxDuration === 0 || !this.#hasLasted(maxDuration, this.#duration, time))) {
        this.#duration++;
        this.#peak = Math.max(this.#peak, score);
        return !onsetOnly;
      }
      this.#duration = 0;
      this.#cooling = typeof coolDown === "number" ? coolDown : 1;
      this.#since = time;
    }
    if (this.#isCooling(flagged, score, time)) return false;
    this.#pending = flagged ? this.#pending + 1 : 0;
    if (this.#pending === 1) this.#since = time;
    if (!flagged || !this.#hasLasted(minDuration, this.#pending, time)) return false;
    this.#pending = 0;
    this.#duration = 1;
    this.#since = time;
    this.#peak = score;
    return true;
  }

  /** What `step` would say, with no change. */
  peek(flagged: boolean, score: number, cutoff: number, time?: number): boolean {
    return new Alarm(this.options, this.save()).step(flagged, score, cutoff, time);
  }

  save(): AlarmState {
    return [this.#pending, this.#duration, this.#cooling, this.#since, this.#peak];
  }

  #isCooling(flagged: boolean, score: number, time: number): boolean {
    const { coolDown } = this.options;
    if (this.#cooling === 0) return false;
    const isWorse = flagged && this.#peak > 0 && score >= WORSE * this.#peak;
    if (isWorse || (typeof coolDown === "string" && this.#hasLasted(coolDown, 0, time))) {
      this.#cooling = 0;
      return false;
    }
    if (typeof coolDown === "number") this.#cooling--;
    return true;
  }

  #hasLasted(limit: Span, rows: number, time: number): boolean {
    if (typeof limit === "number") return rows >= limit;
    if (Number.isNaN(time))
      throw new InputError(`The alarm's duration "${limit}" needs rows with times. Give a number of rows.`);
    return time - this.#since >= parseDuration(limit);
  }
}
