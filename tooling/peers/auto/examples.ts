// What the weights are fitted to: the tuning half, its clean stretches with faults added, and made-up series.
import { SeededRandom } from "@tsad/core";
import { dominantPeriod } from "@tsad/kernels";
import { binaryToIntervals } from "@tsad/metrics";
import { type Example, listSeries, readSeries } from "./corpus.js";
import { ALL_FAULTS, NOISE, noise, PLAIN_FAULTS, withFaults } from "./synthetic.js";

const LONGEST = 10_000;
const MARGIN = 300;

export function tuningSeries(): Example[] {
  return listSeries()
    .filter(({ tuning }) => tuning)
    .map(readSeries);
}

function cleanStretch({ values, labels }: Example, random: SeededRandom): Float64Array {
  const stretches = binaryToIntervals(labels.map((label) => 1 - label));
  const [start, end] = stretches.sort((a, b) => b[1] - b[0] - (a[1] - a[0]))[0];
  const from = start + MARGIN + random.integer(Math.max(1, end - start - 2 * MARGIN - LONGEST));
  return values.slice(from, Math.min(from + LONGEST, end - MARGIN));
}

function spoil(name: string, family: string, clean: Float64Array, count: number, random: SeededRandom): Example {
  const period = dominantPeriod(clean) ?? 0;
  const hasBeats = period >= 12 && period <= 400;
  const choices = hasBeats ? ALL_FAULTS : PLAIN_FAULTS;
  const faults = Array.from({ length: count }, () => choices[random.integer(choices.length)]);
  const length = hasBeats ? Math.max(40, period * 0.8) : 20 + random.integer(80);
  return { name, family, window: hasBeats ? period : 20, ...withFaults(clean, faults, length, random) };
}

/** Each keeps the name of its source, so that cross-validation can leave both out together. */
export function spoiledSeries(sources: Example[]): Example[] {
  const random = new SeededRandom(1);
  return sources.flatMap((source) =>
    Array.from({ length: source.family === "UCR" ? 5 : 1 }, () => cleanStretch(source, random))
      .filter((clean) => clean.length > 3000 && new Set(clean).size > 50)
      .map((clean) => spoil(source.name, "spoiled", clean, 1, random)),
  );
}

export function madeUpSeries(count: number, seed: number): Example[] {
  const random = new SeededRandom(seed);
  const kinds = ["gaussian", "seasonal", "seasonal", "seasonal", "autoregressive"] as const;
  return Array.from({ length: count }, (_, i) => {
    const clean = noise(kinds[i % kinds.length], 1000 + random.integer(5000), random);
    return spoil(`made-up ${i}`, "made-up", clean, 1 + random.integer(4), random);
  });
}

export function cleanSeries(lengths: number[], seed: number): Example[] {
  const random = new SeededRandom(seed);
  return (Object.keys(NOISE) as (keyof typeof NOISE)[]).flatMap((kind) =>
    lengths.map((rows) => ({
      name: kind,
      family: "clean",
      window: 0,
      values: noise(kind, rows, random),
      labels: new Uint8Array(rows),
    })),
  );
}
