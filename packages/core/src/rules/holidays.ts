import Type from "typebox";
import { bandOf, mapBand } from "../detector/band.js";
import { type Explanation, type Gap, NORMAL, OUTLIER, type Scored } from "../detector/results.js";
import { InputError, preview } from "../errors.js";
import type { OpenStage, Screened, SeriesPart, Stage, StageContext } from "../pipeline/contracts.js";
import { hideRows } from "../pipeline/screening.js";
import type { SeriesRows } from "../pipeline/split.js";
import { definePart } from "../spec/define.js";
import type { KeyedState } from "../state/keyed-state.js";
import { argMax, sum } from "../stats/summary.js";
import { DAY, HOUR, MINUTE } from "../time/duration.js";
import { parseTime } from "../time/parse-time.js";
import { Zone } from "../time/zone.js";
import {
  type HolidayBand,
  holidayBand,
  learnOrdinary,
  type Occurrence,
  type Ordinary,
  remember,
} from "./holiday-memory.js";
import { type Holiday, holidaySchema, problemOf, ruleOptions } from "./options.js";

/** By days since 1970. The days of a holiday that lasts several are told apart by their place in it. */
type Calendar = Map<number, string>;

interface SeriesState {
  /** The shortest time between two rows, and the time of the latest. */
  step: number;
  time: number;
  threshold: number;
  /** By feature. */
  ordinary: Ordinary[];
  /** By holiday, time of day and feature. */
  occurrences: Map<string, Occurrence[]>;
}

/** A row that stands for a week or a month is not a holiday's, though its stamp may fall on one. */
const LONGEST_STEP = 5 * DAY;
const PART_OF_DAY = 30 * MINUTE;

function toCalendar(days: readonly Holiday[]): Calendar {
  const names = new Map<number, string>();
  for (const { date, name } of days) {
    const day = parseTime(date, "ymd") / DAY;
    if (Number.isNaN(day)) throw new InputError(`${preview(date)} is no date. Write one such as 2024-12-25.`);
    if (!names.has(day)) names.set(day, name || date.slice(5));
  }
  const placeOf = (day: number): number => {
    let before = 0;
    while (names.get(day - before - 1) === names.get(day)) before++;
    return before;
  };
  return new Map([...names].map(([day, name]) => [day, `${name} ${placeOf(day)}`]));
}

/** 1 at the edge of the band. */
function scoreOf(value: number, { expected, lower, upper }: HolidayBand): number {
  const reach = value > expected ? upper - expected : expected - lower;
  return value === expected ? 0 : Math.min(1e6, Math.abs(value - expected) / reach);
}

class HolidayWatch implements OpenStage {
  constructor(
    private readonly calendar: Calendar,
    private readonly zone: Zone,
    private readonly table: KeyedState<SeriesState>,
    private readonly context: StageContext | undefined,
  ) {}

  screen(part: SeriesRows): Screened[] {
    const { times } = part.data;
    if (!times || this.context?.dated === false)
      throw new InputError("Rows need dates to be matched with holidays. Name their column with --time.");
    const fresh = { step: Infinity, time: Number.NaN, threshold: 1, ordinary: [], occurrences: new Map() };
    const state: SeriesState = this.table.get(part.key) ?? fresh;
    for (const time of times) {
      if (time > state.time) state.step = Math.min(state.step, time - state.time);
      state.time = time;
    }
    this.table.set(part.key, state);
    const isCoarse = state.step > LONGEST_STEP && state.step < Infinity;
    if (isCoarse) this.context?.notice?.("Holidays are not used where rows are a week or more apart.");
    const isHoliday = (row: number): boolean => !isCoarse && this.calendar.has(this.#dayOf(times[row]));
    const { seen, reveal } = hideRows(part, isHoliday);
    return [{ seen, reveal: (result) => this.#judge(reveal(result), part.key, state, isHoliday) }];
  }

  /** Learns the ordinary rows, and gives holidays their verdicts. */
  #judge(part: SeriesPart, key: string, state: SeriesState, isHoliday: (row: number) => boolean): SeriesPart {
    const { data, features, setAside } = part;
    const times = data.times as Float64Array;
    const band = setAside && bandOf(part.scored);
    const explanations = new Map<number, Explanation>();
    const scored: Scored = {
      ...part.scored,
      ...(band && mapBand(band, (values) => values.slice())),
      thresholds: part.scored.thresholds.slice(),
      gaps: part.scored.gaps?.filter((gap) => !this.#excuses(gap)),
      explain: (row) => explanations.get(row) ?? part.scored.explain(row),
    };
    const columns = features.map((name, j) => Math.max(data.names?.indexOf(name) ?? j, 0));
    const valueAt = (row: number, j: number): number => data.values[row * data.width + columns[j]];
    const { expected, lower, upper } = scored;
    const reachAt = (row: number, j: number): number =>
      upper && lower && expected
        ? Math.max(upper[j][row] - expected[j][row], expected[j][row] - lower[j][row])
        : Number.NaN;
    for (let row = 0; row < data.rows; row++) {
      if (!isHoliday(row)) {
        if (scored.labels[row] !== NORMAL) continue;
        if (scored.thresholds[row] > 0 && scored.thresholds[row] < Infinity) state.threshold = scored.thresholds[row];
        for (let j = 0; j < features.length; j++) {
          state.ordinary[j] ??= { level: 0, reach: 0, rows: 0, time: times[row] };
          if (Number.isFinite(valueAt(row, j)))
            learnOrdinary(state.ordinary[j], valueAt(row, j), reachAt(row, j), times[row]);
        }
        continue;
      }
      const bands = features.map((_, j) =>
        this.#compare(state, times[row], j, valueAt(row, j), scored.expected?.[j][row] ?? Number.NaN, reachAt(row, j)),
      );
      for (const [j, own] of bands.entries()) {
        for (const field of ["expected", "lower", "upper"] as const) {
          const column = scored[field]?.[j];
          if (column) column[row] = own?.[field] ?? Number.NaN;
        }
      }
      if (!bands.some(Boolean)) continue;
      const scores = Float64Array.from(bands, (own, j) => (own ? scoreOf(valueAt(row, j), own) : 0));
      const worst = argMax(scores);
      scored.scores[row] = scores[worst] * state.threshold;
      scored.thresholds[row] = state.threshold;
      scored.labels[row] = scores[worst] >= 1 ? OUTLIER : NORMAL;
      if (setAside) setAside[row] = 0;
      if (scores[worst] < 1) continue;
      const usual = (bands[worst] as HolidayBand).expected;
      const shares = scores.map((score) => score / sum(scores));
      explanations.set(row, { shares, expected: usual, reason: valueAt(row, worst) > usual ? "spike" : "dip" });
    }
    this.table.set(key, state);
    return { ...part, scored };
  }

  /** Rows may be absent on holidays, and on a weekend beside them. */
  #excuses({ start, end }: Gap): boolean {
    let hasHoliday = false;
    for (let day = this.#dayOf(start); day <= this.#dayOf(end); day++) {
      if (this.calendar.has(day)) hasHoliday = true;
      else if (new Date(day * DAY).getUTCDay() % 6 !== 0) return false;
    }
    return hasHoliday;
  }

  #dayOf(time: number): number {
    return Math.floor(this.zone.toLocal(time) / DAY);
  }

  /** Gives the band that earlier holidays of this name lead to, if there were any, and remembers this one. */
  #compare(
    state: SeriesState,
    time: number,
    feature: number,
    value: number,
    expected: number,
    reach: number,
  ): HolidayBand | undefined {
    const ordinary = state.ordinary[feature];
    const level = ordinary?.rows ? ordinary.level : expected;
    if (!Number.isFinite(value + level)) return undefined;
    const clock = this.zone.toLocal(time);
    const day = Math.floor(clock / DAY);
    const part = state.step >= 20 * HOUR ? 0 : Math.floor((clock - day * DAY) / PART_OF_DAY);
    const name = `${this.calendar.get(day)} ${part} ${feature}`;
    const occurrences = state.occurrences.get(name) ?? [];
    state.occurrences.set(name, occurrences);
    const earlier = occurrences.filter((each) => each.day < day);
    const usual = Number.isFinite(expected) ? expected : level;
    remember(occurrences, day, value, usual, level);
    const own = Number.isFinite(reach) ? reach : ordinary?.reach;
    return earlier.length > 0 && own !== undefined ? holidayBand(earlier, usual, level, own) : undefined;
  }
}

/**
 * Keeps holidays from the detector, and compares each with the earlier ones of its name. The first is not judged.
 *
 * @example
 * Holidays({ days: [{ date: "2023-12-25", name: "Christmas" }, { date: "2024-12-25", name: "Christmas" }] });
 */
export const Holidays = definePart({
  type: "Holidays",
  kind: "stage",
  description: "Keeps holidays from the detector, and compares each with the earlier ones of its name.",
  options: Type.Object({
    days: Type.Array(holidaySchema, { default: [], description: "Each has a date, and may have a name." }),
    zone: ruleOptions.properties.zone,
  }),
  check: ({ days, zone }) => problemOf(() => [toCalendar(days), Zone.of(zone)]),
  create({ days, zone }): Stage {
    const calendar = toCalendar(days);
    return { open: (state, context) => new HolidayWatch(calendar, Zone.of(zone), state.table("holidays"), context) };
  },
});
