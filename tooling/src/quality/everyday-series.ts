// Seeded series of everyday kinds, with known means and planted faults.
import { DAY, type Matrix, MONTH, SeededRandom } from "@tsad/core";
import type { Interval } from "@tsad/metrics";
import { between, type Course, pick, type TUNED_KINDS } from "./everyday-kinds.js";

export interface EverydaySeries {
  kind: string;
  noise: string;
  data: Matrix;
  /** Each row's true middle, and the deviation of its noise in the values' units. */
  means: Float64Array;
  deviations: Float64Array;
  faults: Interval[];
  /** The first row at which a stream can know the course. */
  learnedAt: number;
}

function poisson(random: SeededRandom, mean: number): number {
  if (mean > 60) return Math.max(0, Math.round(mean + Math.sqrt(mean) * random.normal()));
  let count = 0;
  for (let product = random.uniform(); product > Math.exp(-mean); product *= random.uniform()) count++;
  return count;
}

/** Each has a deviation of 1. */
const NOISES: Record<string, (random: SeededRandom) => () => number> = {
  plain: (random) => () => random.normal(),
  autocorrelated(random) {
    const kept = 0.3 + 0.5 * random.uniform();
    let last = random.normal();
    return () => {
      last = kept * last + Math.sqrt(1 - kept * kept) * random.normal();
      return last;
    };
  },
  "heavy-tailed": (random) => () => {
    const degrees = 6;
    let squares = 0;
    for (let i = 0; i < degrees; i++) squares += random.normal() ** 2;
    return random.normal() * Math.sqrt((degrees - 2) / squares);
  },
};

function timesOf({ step }: Course, rows: number, random: SeededRandom): Float64Array {
  const start = Date.UTC(2015, 0, 5) + DAY * random.integer(2000);
  const month = random.integer(12);
  return new Float64Array(rows).map((_, row) => (step === MONTH ? Date.UTC(2005, month + row, 1) : start + row * step));
}

/** Faults of 9 to 16 deviations for one row, or 6 to 12 for a stretch, each in a part of its own. */
function plantFaults(rows: number, from: number, random: SeededRandom): { sizes: Float64Array; faults: Interval[] } {
  const count = Math.min(random.integer(7), Math.max(1, Math.floor((rows - from) / 25)));
  const room = (rows - from) / count;
  const sizes = new Float64Array(rows);
  const faults = Array.from({ length: count }, (_, index): Interval => {
    const longest = Math.min(40, room / 6);
    const length = longest < 3 || random.uniform() < 0.5 ? 1 : Math.round(between(random, 3, longest));
    const slack = room - length - (index < count - 1 ? 8 : 0);
    const start = Math.floor(from + index * room + Math.max(0, slack) * random.uniform() + 0.5);
    const size = length === 1 ? between(random, 9, 16) : between(random, 6, 12);
    sizes.fill(pick(random, [-1, 1]) * size, start, start + length);
    return [start, start + length];
  });
  return { sizes, faults };
}

function drawValue(
  { noise, deviation }: Course,
  mean: number,
  shock: number,
  fault: number,
  random: SeededRandom,
): number {
  if (noise === "added") return mean + deviation * (shock + fault);
  if (noise === "multiplied") return mean * Math.exp(deviation * (shock + fault));
  // The root of a count has a deviation of a half. A count that is too small to fall so far rises.
  const root = Math.sqrt(poisson(random, mean));
  const shift = (Math.sqrt(mean) + fault / 2 < 0 ? -fault : fault) / 2;
  return Math.round(Math.max(0, root + shift) ** 2);
}

function seriesOf(kind: string, course: Course, random: SeededRandom): EverydaySeries {
  const rows = Math.round(between(random, ...course.rows));
  const times = timesOf(course, rows, random);
  const learnedAt = Math.min(rows - 1, Math.round(course.lesson / course.step));
  const { sizes, faults } = plantFaults(rows, learnedAt, random);
  const noise =
    course.noise === "counts" ? "counts" : pick(random, ["plain", "plain", "autocorrelated", "heavy-tailed"]);
  const shock = (NOISES[noise] ?? NOISES.plain)(random);
  const means = times.map((time) => course.at(time, time - times[0]));
  const deviations = means.map(
    (mean) => ({ added: course.deviation, multiplied: course.deviation * mean, counts: Math.sqrt(mean) })[course.noise],
  );
  const { rounding } = course;
  const values = means.map((mean, row) => {
    const value = drawValue(course, mean, shock(), sizes[row], random);
    return rounding ? Number((Math.round(value / rounding) * rounding).toFixed(1)) : value;
  });
  return { kind, noise, data: { rows, width: 1, values, times }, means, deviations, faults, learnedAt };
}

export function everydaySeries(kinds: typeof TUNED_KINDS, perKind: number, seed: number): EverydaySeries[] {
  const random = new SeededRandom(seed);
  return Object.entries(kinds).flatMap(([kind, draw]) =>
    Array.from({ length: perKind }, () => seriesOf(kind, draw(random), random)),
  );
}
