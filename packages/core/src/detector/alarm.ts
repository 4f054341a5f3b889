import Type, { type Static } from "typebox";

const rows = (initial: number, description: string): Type.TInteger =>
  Type.Integer({ default: initial, minimum: initial, maximum: 1e9, description });

export const alarmOptions = Type.Object(
  {
    hysteresis: Type.Number({
      default: 0,
      minimum: 0,
      maximum: 1,
      description: "An alarm lasts until the score is this share of the cutoff below it.",
    }),
    minDuration: rows(1, "Flagged rows in a row before an alarm starts. The rows before it stay unflagged."),
    coolDown: rows(0, "Rows after an alarm ends during which no new one starts."),
    maxDuration: rows(0, "Rows after which an alarm ends whatever the score; 0 for no limit."),
  },
  { description: "Steadies the labels. Scores are not changed." },
);

export type AlarmOptions = Static<typeof alarmOptions>;
export type AlarmState = readonly [pending: number, duration: number, cooling: number];

/** Turns a threshold's row-by-row verdicts into alarms that do not flicker. Causal. */
export class Alarm {
  #pending: number;
  #duration: number;
  #cooling: number;

  constructor(
    private readonly options: AlarmOptions,
    state: AlarmState = [0, 0, 0],
  ) {
    [this.#pending, this.#duration, this.#cooling] = state;
  }

  /** Whether the alarm is on at this row. */
  step(flagged: boolean, score: number, cutoff: number): boolean {
    const { hysteresis, minDuration, coolDown, maxDuration } = this.options;
    if (this.#duration > 0) {
      const held = flagged || (hysteresis > 0 && score > cutoff - hysteresis * Math.abs(cutoff));
      if (held && this.#duration !== maxDuration) {
        this.#duration++;
        return true;
      }
      this.#duration = 0;
      this.#cooling = coolDown;
    }
    if (this.#cooling > 0) {
      this.#cooling--;
      return false;
    }
    this.#pending = flagged ? this.#pending + 1 : 0;
    if (this.#pending < minDuration) return false;
    this.#pending = 0;
    this.#duration = 1;
    return true;
  }

  /** What `step` would say, with no change. */
  peek(flagged: boolean, score: number, cutoff: number): boolean {
    return new Alarm(this.options, this.save()).step(flagged, score, cutoff);
  }

  save(): AlarmState {
    return [this.#pending, this.#duration, this.#cooling];
  }
}
