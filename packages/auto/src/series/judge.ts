import { bridgeGaps } from "@tsad/kernels";
import { type Judgement, judgeEvidence } from "./events.js";
import { type Habits, learnHabits, standardised } from "./habits.js";
import { runsWhere } from "./runs.js";
import { withoutAlignedCycle, withoutCycle } from "./season.js";
import { type Survey, survey } from "./views.js";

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

function gapsOf(series: Float64Array): Uint8Array {
  const gaps = new Uint8Array(series.length);
  for (const [start, end] of runsWhere(series.length, (row) => Number.isNaN(series[row]))) {
    if (end - start >= SHORTEST_GAP) gaps.fill(1, start, end);
  }
  return gaps;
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
        return inUnits(
          judgeEvidence({ scored: own, ordinary: own, habits, gaps: gapsOf(part) }, this.options.cutoff),
          habits,
        );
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
      const scored = this.#survey(part, habits, ordinary.values);
      return inUnits(judgeEvidence({ scored, ordinary, habits, gaps: gapsOf(part) }, cutoff), habits);
    });
  }

  #survey(series: Float64Array, habits: Habits, reference?: Float64Array): Survey {
    const values = standardised(bridgeGaps(series), habits);
    return survey({ values, rest: (reference ? withoutAlignedCycle : withoutCycle)(values, habits.cycle) }, habits, {
      ...this.options,
      reference,
    });
  }
}
