import { bridgeGaps, mainPeriod } from "@tsad/kernels";
import { findDepartures } from "./departures.js";
import { type Diagnosis, diagnose } from "./diagnosis.js";
import { type Habits, learnHabits, standardised } from "./habits.js";
import { spikeExcess } from "./heavy-tail.js";
import { findHills } from "./hills.js";
import { noiseCeiling } from "./noise-ceiling.js";
import { rounds } from "./rounds.js";
import { runsWhere } from "./runs.js";
import { withoutCycle } from "./season.js";
import { type Survey, survey } from "./views.js";
import { WEIGHTS } from "./weights.js";

/** One column's scores and events. Expected values are in the column's own units. */
export interface Judgement {
  /** 1 is as high as chance would go. */
  scores: Float64Array;
  /** The surest first. They may overlap. */
  events: Diagnosis[];
}

export interface JudgeOptions {
  cutoff: number;
  /** See `SurveyOptions`. */
  effort: number;
  nJobs: number;
}

/** A longer series is judged in parts, each against itself, which keeps time linear and memory bounded. */
export const LONGEST_PART = 120_000;
const OVERLAP = 1024;
/** Shorter gaps are bridged and then forgotten. */
const SHORTEST_GAP = 3;
/** Hills this high are scored as wholes, whatever the cutoff. */
const LOWEST_HILL = 0.25;
/** The ceiling is fitted to series that include their own highest peaks, which healthy data does not. */
const NEW_ROWS_CAUTION = 1.25;

function gapsOf(series: Float64Array): Uint8Array {
  const gaps = new Uint8Array(series.length);
  for (const [start, end] of runsWhere(series.length, (row) => Number.isNaN(series[row]))) {
    if (end - start >= SHORTEST_GAP) gaps.fill(1, start, end);
  }
  return gaps;
}

/** Exported for the tuning scripts, which keep surveys. */
export function judgeSurvey(
  scored: Survey,
  ordinary: Survey,
  habits: Habits,
  gaps: Uint8Array,
  cutoff: number,
): Judgement {
  const scores = new Float64Array(gaps.length);
  const events: Diagnosis[] = [];
  const excessOf = spikeExcess(scored.errors, ordinary.errors);
  const period = mainPeriod(habits.periods)?.rows ?? 0;
  let highest = Infinity;
  for (const { heights, top, traits } of rounds(scored, ordinary, habits, gaps, WEIGHTS.blend)) {
    const isFirst = highest === Infinity;
    const caution = (isFirst ? 1 : WEIGHTS.laterRounds) * (scored === ordinary ? 1 : NEW_ROWS_CAUTION);
    const ceiling = Math.max(caution * noiseCeiling(traits, top, WEIGHTS.ceiling), top / highest);
    if (isFirst) for (let row = 0; row < scores.length; row++) scores[row] = heights[row] / ceiling;
    // An event's rows share its score, so that any cutoff takes or leaves it whole.
    for (const { start, end, height } of findHills(heights, (isFirst ? LOWEST_HILL : 1) * ceiling)) {
      for (let row = start; row < end; row++) scores[row] = Math.max(scores[row], height / ceiling);
    }
    for (const hill of findHills(heights, cutoff * ceiling)) {
      if (excessOf(hill) >= cutoff) events.push(diagnose(scored.values, hill, ordinary.values, period));
    }
    if (top < ceiling) break;
    highest = 1 + 0.7 * (top / ceiling - 1);
  }
  return { scores, events };
}

function inUnits({ scores, events }: Judgement, { centre, scale }: Habits): Judgement {
  return {
    scores,
    events: events.map((event) => ({ ...event, expected: event.expected.map((value) => centre + scale * value) })),
  };
}

function inParts(
  series: Float64Array,
  judge: (part: Float64Array) => Judgement,
  progress?: (done: number) => void,
): Judgement {
  const parts = Math.ceil(series.length / LONGEST_PART);
  if (parts === 1) return judge(series);
  const whole: Judgement = { scores: new Float64Array(series.length), events: [] };
  for (let part = 0; part < parts; part++) {
    const [start, end] = [part, part + 1].map((border) => Math.round((border * series.length) / parts));
    const from = Math.max(0, start - OVERLAP);
    const { scores, events } = judge(series.subarray(from, end + OVERLAP));
    whole.scores.set(scores.subarray(start - from, end - from), start);
    const moved = events.map((event) => ({ ...event, start: event.start + from, end: event.end + from }));
    whole.events.push(...moved.filter((event) => event.start < end && event.end > start));
    progress?.((part + 1) / parts);
  }
  return whole;
}

/** Judges one column: against itself, or new rows against the last of those that it was made from. */
export class SeriesJudge {
  readonly #healthy: Float64Array;
  #habits: Habits | undefined;
  #ordinary: Survey | undefined;

  constructor(
    private readonly series: Float64Array,
    private readonly options: JudgeOptions,
  ) {
    this.#healthy = series.length > LONGEST_PART ? series.subarray(-LONGEST_PART) : series;
  }

  get habits(): Habits {
    this.#habits ??= learnHabits(bridgeGaps(this.#healthy));
    return this.#habits;
  }

  judgeOwn(progress: (done: number) => void): Judgement {
    return inParts(
      this.series,
      (part) => {
        const habits = part === this.#healthy ? this.habits : learnHabits(bridgeGaps(part));
        const own = this.#survey(part, habits);
        return inUnits(judgeSurvey(own, own, habits, gapsOf(part), this.options.cutoff), habits);
      },
      progress,
    );
  }

  judgeNew(series: Float64Array): Judgement {
    const { habits } = this;
    const { cutoff } = this.options;
    this.#ordinary ??= this.#survey(this.#healthy, habits);
    const ordinary = this.#ordinary;
    return inParts(series, (part) => {
      const [scored, gaps] = [this.#survey(part, habits, ordinary.values), gapsOf(part)];
      if (habits.wanders) {
        for (const { views } of scored.layers) {
          for (const kind of ["level1", "level3", "level8", "levelRatio", "offset"] as const) delete views[kind];
        }
      }
      const { scores, events } = judgeSurvey(scored, ordinary, habits, gaps, cutoff);
      const departures = findDepartures(scored, ordinary, habits, gaps);
      const highest = scores.map((score, row) => Math.max(score, departures.strengths[row]));
      return inUnits({ scores: highest, events: [...departures.at(cutoff), ...events] }, habits);
    });
  }

  #survey(series: Float64Array, habits: Habits, reference?: Float64Array): Survey {
    const values = standardised(bridgeGaps(series), habits);
    return survey({ values, rest: withoutCycle(values, habits.cycle, reference ? undefined : 0) }, habits, {
      ...this.options,
      reference,
    });
  }
}
