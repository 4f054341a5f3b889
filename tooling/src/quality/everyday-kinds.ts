// Kinds of series that people monitor, each with a known course. Sizes, shapes and noise are drawn afresh for each series.
import { DAY, HOUR, MINUTE, MONTH, type SeededRandom, WEEK } from "@tsad/core";

export interface Course {
  step: number;
  /** The fewest and the most rows. */
  rows: [number, number];
  /** How long a stream must run before it can know the course. Faults come after that. */
  lesson: number;
  /** The median at a time, and `elapsed` after the start. */
  at(time: number, elapsed: number): number;
  /** Noise is added, multiplied, or that of counts. `deviation` is in the values' units or their logarithm's. */
  noise: "added" | "multiplied" | "counts";
  deviation: number;
  /** The step to which values are rounded. */
  rounding?: number;
}

export const between = (random: SeededRandom, low: number, high: number): number =>
  low * (high / low) ** random.uniform();
export const pick = <T>(random: SeededRandom, items: readonly T[]): T => items[random.integer(items.length)];

const hourOf = (time: number): number => (time % DAY) / HOUR;
const weekdayOf = (time: number): number => (new Date(time).getUTCDay() + 6) % 7;
const isWeekend = (time: number): boolean => weekdayOf(time) > 4;
const yearly = (time: number, phase: number): number => Math.sin((2 * Math.PI * time) / (12 * MONTH) + phase);

function dayWave(random: SeededRandom): (time: number) => number {
  const size = between(random, 0.2, 0.9);
  const phase = 2 * Math.PI * random.uniform();
  const overtone = 0.4 * random.uniform();
  return (time) => {
    const angle = (2 * Math.PI * hourOf(time)) / 24 + phase;
    return Math.exp(size * (Math.sin(angle) + overtone * Math.sin(2 * angle)));
  };
}

function fine(random: SeededRandom, steps: number[]): Pick<Course, "step" | "rows"> {
  const step = pick(random, steps);
  return { step, rows: [Math.round((5 * DAY) / step), Math.min(12_000, Math.round((8 * WEEK) / step))] };
}

type Kind = (random: SeededRandom) => Course;

/** The kinds that the settings were searched on. */
export const TUNED_KINDS: Record<string, Kind> = {
  "short history"(random) {
    const step = pick(random, [10_000, MINUTE, HOUR, DAY, WEEK, MONTH]);
    const level = between(random, 50, 1e5);
    return {
      step,
      rows: [15, 60],
      lesson: 14 * step,
      at: () => level,
      noise: "added",
      deviation: level * between(random, 0.005, 0.06),
    };
  },
  "monthly sales"(random) {
    const level = between(random, 100, 1e6);
    const growth = 0.15 * random.uniform();
    const months = Array.from(
      { length: 12 },
      (_, month) => 0.08 * random.normal() + (month === 11 ? 0.5 * random.uniform() : 0),
    );
    const at = (time: number, elapsed: number): number =>
      level * Math.exp((growth * elapsed) / (12 * MONTH) + months[new Date(time).getUTCMonth()]);
    return {
      step: MONTH,
      rows: [48, 200],
      lesson: 36 * MONTH,
      at,
      noise: "multiplied",
      deviation: between(random, 0.015, 0.06),
    };
  },
  "daily orders"(random) {
    const level = between(random, 200, 1e5);
    const growth = 0.4 * random.uniform() - 0.1;
    const weekend = pick(random, [0.3, 0.6, 1.4]);
    const days = Array.from({ length: 7 }, (_, day) => Math.exp(0.06 * random.normal()) * (day > 4 ? weekend : 1));
    const swing = 0.15 * random.integer(2);
    const at = (time: number, elapsed: number): number =>
      level * days[weekdayOf(time)] * Math.exp((growth * elapsed) / (12 * MONTH) + swing * yearly(time, 1));
    return {
      step: DAY,
      rows: [45, 1100],
      lesson: 4 * WEEK,
      at,
      noise: "multiplied",
      deviation: between(random, 0.02, 0.08),
      rounding: 1,
    };
  },
  traffic(random) {
    const level = between(random, 100, 1e4);
    const wave = dayWave(random);
    const weekend = pick(random, [1, 1, 0.7]);
    const at = (time: number): number => level * wave(time) * (isWeekend(time) ? weekend : 1);
    const noise = pick(random, ["multiplied", "multiplied", "counts"] as const);
    return {
      ...fine(random, [MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR]),
      lesson: 3 * DAY,
      at,
      noise,
      deviation: between(random, 0.02, 0.1),
    };
  },
  "office hours"(random) {
    const level = between(random, 20, 500);
    const busy = between(random, 3, 10);
    const opens = pick(random, [7, 8, 9]);
    const at = (time: number): number =>
      level * (!isWeekend(time) && hourOf(time) >= opens && hourOf(time) < opens + 9 ? busy : 1);
    const { step, rows } = fine(random, [5 * MINUTE, 15 * MINUTE, HOUR]);
    return {
      step,
      rows: [(12 * DAY) / step, rows[1]],
      lesson: 8 * DAY,
      at,
      noise: "multiplied",
      deviation: between(random, 0.03, 0.08),
    };
  },
  "nightly job"(random) {
    const { step, rows } = fine(random, [MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR]);
    const starts = 1 + random.integer(4);
    const hours = Math.max(step / HOUR, pick(random, [0.25, 0.5, 1]));
    const load = between(random, 20, 60);
    const at = (time: number): number => 25 + (hourOf(time) >= starts && hourOf(time) < starts + hours ? load : 0);
    return { step, rows, lesson: 3 * DAY, at, noise: "added", deviation: between(random, 0.5, 2) };
  },
  latency(random) {
    const level = between(random, 5, 500);
    const step = pick(random, [10_000, MINUTE, 5 * MINUTE]);
    return {
      step,
      rows: [300, 6000],
      lesson: 100 * step,
      at: () => level,
      noise: "multiplied",
      deviation: between(random, 0.05, 0.35),
    };
  },
  "rare counts"(random) {
    const level = between(random, 0.05, 5);
    const step = pick(random, [MINUTE, HOUR, DAY]);
    return { step, rows: [100, 4000], lesson: 50 * step, at: () => level, noise: "counts", deviation: 0.5 };
  },
  "rounded sensor"(random) {
    const rounding = pick(random, [0.1, 0.5]);
    const swing = 3 * random.uniform() * random.integer(2);
    const at = (time: number): number => 21 + swing * Math.sin((2 * Math.PI * hourOf(time)) / 24);
    return {
      ...fine(random, [5 * MINUTE, 15 * MINUTE]),
      lesson: 3 * DAY,
      at,
      noise: "added",
      deviation: rounding * between(random, 0.4, 2),
      rounding,
    };
  },
  growth(random) {
    const step = pick(random, [DAY, WEEK, MONTH]);
    const rate = between(random, 0.002, 0.03);
    const at = (_: number, elapsed: number): number => 1000 * Math.exp((rate * elapsed) / step);
    return {
      step,
      rows: [24, 200],
      lesson: 20 * step,
      at,
      noise: "multiplied",
      deviation: between(random, 0.01, 0.06),
    };
  },
};

/** Kinds that no setting was searched on. */
export const OTHER_KINDS: Record<string, Kind> = {
  "weekly sales"(random) {
    const level = between(random, 1e3, 1e6);
    const swing = between(random, 0.05, 0.3);
    const at = (time: number, elapsed: number): number =>
      level * (1 + elapsed / (120 * MONTH)) * Math.exp(swing * yearly(time, 2));
    return {
      step: WEEK,
      rows: [130, 320],
      lesson: 110 * WEEK,
      at,
      noise: "multiplied",
      deviation: between(random, 0.02, 0.06),
    };
  },
  "month-end billing"(random) {
    const peak = between(random, 1.8, 4);
    const at = (time: number): number => 900 * (new Date(time + DAY).getUTCDate() === 1 ? peak : 1);
    return {
      step: DAY,
      rows: [200, 900],
      lesson: 100 * DAY,
      at,
      noise: "multiplied",
      deviation: between(random, 0.03, 0.07),
    };
  },
  "machine cycle"(random) {
    const period = 20 + random.integer(100);
    const size = between(random, 5, 40);
    const at = (_: number, elapsed: number): number => size * Math.sin((2 * Math.PI * elapsed) / (1000 * period));
    return { step: 1000, rows: [1200, 5000], lesson: 6000 * period, at, noise: "added", deviation: 1 };
  },
  "disk filling"(random) {
    const rate = between(random, 0.02, 0.5);
    const at = (_: number, elapsed: number): number => 400 + (rate * elapsed) / HOUR;
    return { step: HOUR, rows: [100, 2000], lesson: 2 * DAY, at, noise: "added", deviation: 1 };
  },
  "sign-ups"(random) {
    const level = between(random, 1, 15);
    const wave = dayWave(random);
    return {
      ...fine(random, [15 * MINUTE, HOUR]),
      lesson: 4 * DAY,
      at: (time) => level * wave(time),
      noise: "counts",
      deviation: 0.5,
    };
  },
};
