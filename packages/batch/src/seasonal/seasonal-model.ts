import {
  type Band,
  type BatchModel,
  type Contributions,
  type Matrix,
  type ModelScores,
  NORMAL,
  OUTLIER,
  type StreamModel,
  type Verdict,
} from "@tsad/core";
import { firstReported } from "./calendar.js";
import { deviation } from "./esd.js";
import type { EsdOptions } from "./options.js";

/** What the last stretch of the training series teaches about new rows. */
export interface SeasonalState {
  /** The expected value at each phase. Phase 0 is that of the row after the training series. */
  profile: Float64Array;
  /** The deviation that scores 1. */
  cutoff: number;
  /** The least value that may be flagged. */
  level: number;
  /** The time of phase 0 and the time between rows; NaN if the training rows had no times. */
  origin: number;
  step: number;
}

/** Rows of a new series that are compared with the profile to find its phase. */
const PHASE_SAMPLE = 256;

/** At least 1 for a flagged row and below 1 for any other, and in each group in the order of the deviations. */
export function gradeOf(ratio: number, flagged: boolean): number {
  return flagged ? Math.min(Math.max(1, ratio), 1e300) : ratio < 1 - 1e-6 ? Math.max(0, ratio) : 1 - 1e-6 / (1 + ratio);
}

export function reasonFor(value: number, expected: number): Contributions {
  return {
    shares: [1],
    expected,
    reason: value > expected ? "above the seasonal pattern" : "below the seasonal pattern",
  };
}

/** The values that score `cutoff`. A side that is not tested has no bound, and nothing below `level` is flagged. */
function boundsOf(centre: number, reach: number, level: number, { direction }: EsdOptions): [number, number] {
  const lower = direction === "pos" || level > -Infinity ? Number.NaN : centre - reach;
  return [lower, direction === "neg" ? Number.NaN : Math.max(level, centre + reach)];
}

/** `unitAt` gives the deviation that scores 1 at a row, and the least value that may be flagged there. */
export function bandAround(
  centres: Float64Array,
  unitAt: (row: number) => Pick<SeasonalState, "cutoff" | "level">,
  options: EsdOptions,
): (cutoff?: number) => Band {
  return (cutoff = 1) => {
    const lower = new Float64Array(centres.length);
    const upper = new Float64Array(centres.length);
    for (let row = 0; row < centres.length; row++) {
      const unit = unitAt(row);
      [lower[row], upper[row]] = boundsOf(centres[row], cutoff * unit.cutoff, unit.level, options);
    }
    return { expected: [centres], lower: [lower], upper: [upper] };
  };
}

export class SeasonalModel implements BatchModel<SeasonalState> {
  constructor(
    private readonly state: SeasonalState,
    private readonly options: EsdOptions,
  ) {}

  get period(): number {
    return this.state.profile.length;
  }

  /** Holds new rows against the training series' pattern and cutoff. Their times give the phase, or else their shape. */
  score(data: Matrix): ModelScores {
    const { values, times, rows } = data;
    const start = times && this.state.step > 0 ? 0 : this.#matchPhase(values);
    const expected = values.map((_, row) => this.#expected(start + row, times ? times[row] : Number.NaN));
    const first = rows > 1 ? firstReported(data, this.period, this.options) : 0;
    const scores = values.map((value, row) => this.#grade(value, expected[row], row >= first));
    return {
      scores,
      labels: Int8Array.from(scores, (score) => (score >= 1 ? OUTLIER : NORMAL)),
      thresholds: new Float64Array(rows).fill(1),
      extras: this.options.eValue ? { expected } : {},
      bandAt: bandAround(expected, () => this.state, this.options),
      explain: (row) => reasonFor(values[row], expected[row]),
    };
  }

  /** A stream with no times is taken to continue the training series. */
  follow(state?: unknown): StreamModel {
    let phase = (state as number | undefined) ?? 0;
    return {
      score: ([value], time): Verdict => {
        const expected = this.#expected(phase, time);
        const score = this.#grade(value, expected, true);
        return {
          score,
          label: score >= 1 ? OUTLIER : NORMAL,
          threshold: 1,
          extras: this.options.eValue ? { expected } : undefined,
        };
      },
      band: (into, first, cutoff, _row, time) => {
        const expected = this.#expected(phase, time);
        const reach = (Number.isNaN(cutoff) ? 1 : cutoff) * this.state.cutoff;
        into.expected[first] = expected;
        [into.lower[first], into.upper[first]] = boundsOf(expected, reach, this.state.level, this.options);
      },
      explain: ([value], time) => reasonFor(value, this.#expected(phase, time)),
      learn: () => {
        phase = (phase + 1) % this.period;
      },
      save: () => phase,
    };
  }

  save(): SeasonalState {
    return this.state;
  }

  #expected(counted: number, time: number): number {
    const { profile, origin, step } = this.state;
    const timed = Math.round((time - origin) / step);
    const phase = (Number.isFinite(timed) ? timed : counted) % profile.length;
    return profile[phase < 0 ? phase + profile.length : phase];
  }

  #grade(value: number, expected: number, reported: boolean): number {
    const ratio = deviation(value, expected, this.options.direction) / this.state.cutoff;
    return gradeOf(ratio, reported && ratio >= 1 && value >= this.state.level);
  }

  /** The phase of the first row: 0, unless the series fits the profile far better at another. */
  #matchPhase(values: Float64Array): number {
    const { profile, cutoff } = this.state;
    const count = Math.min(PHASE_SAMPLE, values.length);
    if (count < Math.min(profile.length, PHASE_SAMPLE)) return 0;
    const rows = Array.from({ length: count }, (_, i) => Math.floor((i * values.length) / count)).filter(
      (row) => !Number.isNaN(values[row]),
    );
    const misfits = profile.map((_, start) =>
      rows.reduce(
        (total, row) => total + Math.min(cutoff, Math.abs(values[row] - profile[(start + row) % profile.length])),
        0,
      ),
    );
    const best = misfits.reduce((least, misfit, start) => (misfit < misfits[least] ? start : least), 0);
    return misfits[best] < 0.75 * misfits[0] ? best : 0;
  }
}
