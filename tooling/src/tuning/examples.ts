// What the weights are fitted to: the tuning half, its clean stretches with faults added, and made-up series.
import { mean, SeededRandom } from "@tsad/core";
import { dominantPeriod } from "@tsad/kernels";
import { binaryToIntervals } from "@tsad/metrics";
import { type Example, listSeries, readSeries } from "../quality/corpus.js";
import { ALL_FAULTS, distorted, NOISE, noise, PLAIN_FAULTS, withFaults } from "../quality/synthetic.js";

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
  const length = hasBeats ? Math.max(40, period * 0.6) : 8 * 40 ** (random.uniform() ** 1.5);
  return { name, family, window: hasBeats ? period : 20, ...withFaults(clean, faults, length, random) };
}

/** Each keeps the name of its source, so that cross-validation can leave both out together. */
export function spoiledSeries(sources: Example[]): Example[] {
  const random = new SeededRandom(1);
  return sources.flatMap((source) =>
    Array.from({ length: source.family === "UCR" ? 12 : 3 }, () => cleanStretch(source, random))
      .filter((clean) => clean.length > 3000 && new Set(clean).size > 50)
      .map((clean) =>
        source.family === "UCR"
          ? spoil(source.name, "spoiled", distorted(clean, random), 1, random)
          : spoil(source.name, "spoiled", clean, 1 + random.integer(5), random),
      ),
  );
}

/** A part of a series around one of its anomalies, at another pace, and perhaps with noise or drift of its own. */
function varied({ values, labels, window, ...source }: Example, random: SeededRandom): Example {
  const pace = 1.6 ** (2 * random.uniform() - 1);
  const span = Math.min((0.5 + 0.5 * random.uniform()) * values.length, 1.6 * LONGEST * pace);
  const events = binaryToIntervals(labels);
  const [start, end] = events[random.integer(events.length)];
  const from = Math.max(0, Math.min(values.length - span, (start + end) / 2 - span * (0.1 + 0.8 * random.uniform())));
  const rows = Array.from({ length: Math.floor((span - 1) / pace) }, (_, i) => from + i * pace);
  const hasBeats = ["UCR", "MGAB"].includes(source.family);
  // Noise and spikes would be smoothed between rows, so only waves are resampled. Other series are only cut.
  if (!hasBeats) {
    const [first, last] = [Math.floor(from), Math.floor(from + span)];
    return { ...source, window, values: values.slice(first, last), labels: labels.slice(first, last) };
  }
  const resampled = Float64Array.from(rows, (at) => {
    const row = Math.floor(at);
    return values[row] + (values[row + 1] - values[row]) * (at - row);
  });
  return {
    ...source,
    window: Math.round(window / pace),
    values: distorted(resampled, random),
    labels: Uint8Array.from(rows, (at) => labels[Math.round(at)]),
  };
}

export function variedSeries(sources: Example[]): Example[] {
  const random = new SeededRandom(4);
  return sources
    .flatMap((source) => Array.from({ length: 3 }, () => varied(source, random)))
    .filter(({ labels }) => mean(labels) > 0 && mean(labels) < 0.4);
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
