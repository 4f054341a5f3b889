// Series with known anomalies, and clean noise, for tuning and checking the defaults.
import { mean, type SeededRandom, variance } from "@tsad/core";
import type { Example } from "./corpus.js";

const between = (random: SeededRandom, low: number, high: number): number => low * (high / low) ** random.uniform();
const pick = <T>(random: SeededRandom, items: readonly T[]): T => items[random.integer(items.length)];

function student(random: SeededRandom, degrees: number): number {
  let squares = 0;
  for (let i = 0; i < degrees; i++) squares += random.normal() ** 2;
  return random.normal() / Math.sqrt(squares / degrees);
}

type Source = (random: SeededRandom) => (row: number) => number;

function seasonal(noise: (random: SeededRandom) => number): Source {
  return (random) => {
    const period = pick(random, [12, 24, 48, 50, 96, 100, 144, 200, 288, 1440]);
    const [size, overtone] = [between(random, 2, 30), random.integer(2) * random.uniform()];
    return (row) => {
      const phase = (2 * Math.PI * row) / period;
      return size * (Math.sin(phase) + overtone * Math.sin(2 * phase + 1)) + noise(random);
    };
  };
}

function remembering(memory: (random: SeededRandom) => number): Source {
  return (random) => {
    const kept = memory(random);
    let level = 0;
    return () => {
      level = kept * level + random.normal();
      return level;
    };
  };
}

/** Series in which nothing happens. */
export const NOISE = {
  gaussian: (random) => () => random.normal(),
  heavyTailed: (random) => () => student(random, 3),
  seasonal: seasonal((random) => random.normal()),
  randomWalk: remembering(() => 1),
  autoregressive: remembering((random) => 1 - between(random, 0.02, 0.5)),
  logNormal: (random) => () => Math.exp(random.normal()),
  seasonalHeavyTailed: seasonal((random) => student(random, 4)),
  counts(random) {
    const chance = between(random, 0.01, 0.4);
    return () => Array.from({ length: 20 }).filter(() => random.uniform() < chance).length;
  },
} satisfies Record<string, Source>;

export function noise(kind: keyof typeof NOISE, rows: number, random: SeededRandom): Float64Array {
  const next = NOISE[kind](random);
  return new Float64Array(rows).map((_, row) => next(row));
}

/** The same series as a worse sensor might give it: now and then with noise, or on a wandering level. */
export function distorted(values: Float64Array, random: SeededRandom): Float64Array {
  const spread = Math.sqrt(variance(values));
  const hiss = random.uniform() < 0.25 ? between(random, 0.01, 0.15) * spread : 0;
  const drift = random.uniform() < 0.3 ? between(random, 0.2, 1) * spread : 0;
  const [slow, slower] = [between(random, 100, 500), between(random, 500, 2000)];
  return values.map(
    (value, row) => value + hiss * random.normal() + drift * (0.4 * Math.sin(row / slow) + Math.sin(row / slower)),
  );
}

interface Site {
  /** The rows to change, in place. */
  part: Float64Array;
  /** The untouched series from the first of them on. */
  ahead: Float64Array;
  /** The spread of the series, and of its steps. */
  spread: number;
  jitter: number;
  random: SeededRandom;
}

const sign = (random: SeededRandom): number => 2 * random.integer(2) - 1;
const resample = ({ part, ahead }: Site, speed: number): void =>
  part.set(part.map((_, t) => ahead[Math.min(ahead.length - 1, Math.round(t * speed))]));

const FAULTS = {
  spike({ part, jitter, spread, random }) {
    part[0] += sign(random) * between(random, 1, 2.5) * Math.max(7 * jitter, 0.5 * spread);
  },
  shift({ part, jitter, spread, random }) {
    const by = sign(random) * between(random, 1, 2.5) * Math.max(3 * jitter, 0.8 * spread);
    part.set(part.map((value) => value + by));
  },
  noise({ part, jitter, spread, random }) {
    const size = between(random, 1, 2) * Math.max(3 * jitter, 0.1 * spread);
    part.set(part.map((value) => value + size * random.normal()));
  },
  stuck: ({ part }) => void part.fill(part[0]),
  missed({ part, jitter, random }) {
    const level = mean(part);
    part.set(part.map(() => level + 0.7 * jitter * random.normal()));
  },
  scaled({ part, random }) {
    const [level, by] = [mean(part), pick(random, [0.3, 0.5, 1.7, 2.5])];
    part.set(part.map((value) => level + by * (value - level)));
  },
  mirrored({ part }) {
    const level = mean(part);
    part.set(part.map((value) => 2 * level - value));
  },
  reversed: ({ part }) => void part.reverse(),
  faster: (site) => resample(site, 2),
  slower: (site) => resample(site, 0.5),
  smoothed({ part, ahead }) {
    part.set(part.map((_, t) => mean(ahead.subarray(t, t + Math.max(4, part.length >> 3)))));
  },
  clipped({ part, random }) {
    const [way, limit] = [sign(random), mean(part)];
    part.set(part.map((value) => (way * value > way * limit ? limit + 0.2 * (value - limit) : value)));
  },
  bulge({ part, spread, random }) {
    const by = sign(random) * between(random, 0.5, 2) * spread;
    const [rows, first] = [Math.ceil(part.length * between(random, 0.15, 1)), part.length / 2];
    for (let t = 0; t < rows; t++)
      part[Math.floor(first - rows / 2) + t] += by * Math.sin((Math.PI * (t + 0.5)) / rows);
  },
  warped({ part, ahead, random }) {
    const power = pick(random, [0.5, 0.65, 1.5, 2]);
    part.set(part.map((_, t) => ahead[Math.round(part.length * (t / part.length) ** power)]));
  },
} satisfies Record<string, (site: Site) => void>;

export type Fault = keyof typeof FAULTS;
/** The faults that show in any series, and not only in one with beats. */
export const PLAIN_FAULTS: Fault[] = ["spike", "spike", "shift", "shift", "bulge", "noise", "stuck"];
export const ALL_FAULTS = Object.keys(FAULTS) as Fault[];

/** A copy with one anomaly of each given fault, each about `length` rows long and in its own part of the series. */
export function withFaults(
  clean: Float64Array,
  faults: Fault[],
  length: number,
  random: SeededRandom,
): Pick<Example, "values" | "labels"> {
  const [values, labels] = [clean.slice(), new Uint8Array(clean.length)];
  const steps = clean.subarray(1).map((value, row) => value - clean[row]);
  const [spread, jitter] = [Math.sqrt(variance(clean)), Math.sqrt(variance(steps) / 2)];
  for (const [index, fault] of faults.entries()) {
    const room = clean.length / faults.length;
    const rows = fault === "spike" ? 1 : Math.ceil(Math.min(room / 10, length * between(random, 0.6, 2)));
    const start = Math.floor(room * (index + 0.1 + 0.7 * random.uniform()));
    FAULTS[fault]({ part: values.subarray(start, start + rows), ahead: clean.subarray(start), spread, jitter, random });
    labels.fill(1, start, start + rows);
  }
  return { values, labels };
}
