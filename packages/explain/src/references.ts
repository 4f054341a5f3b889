// Which earlier periods stand for normal.
import { mean, median, sum } from "@tsad/core";
import type { Cube, Reading } from "./cube.js";
import { sampleOf } from "./forecast.js";
import { LEAST_HISTORY, referenceChoices, type Steps } from "./timeline.js";

/** The sum of the squared Hellinger distances between the leaves' shares in one period and in the mean of the others. */
function misprediction([latest, ...others]: readonly Reading[], sample: Int32Array): number {
  const rateIn = ({ amounts, exposures }: Reading, leaf: number): number =>
    Math.abs(amounts[leaf]) / exposures[leaf] || 0;
  const seen = Float64Array.from(sample, (leaf) => Math.abs(latest.amounts[leaf]));
  const due = Float64Array.from(
    sample,
    (leaf) => latest.exposures[leaf] * median(others.map((reading) => rateIn(reading, leaf))),
  );
  return sum(seen.map((amount, i) => (Math.sqrt(amount) - Math.sqrt(due[i])) ** 2));
}

/** The earlier periods that would have foretold the last few steps best, which gives each leaf its own season. */
export function chooseReferences(cube: Cube, studied: Steps): Steps[] {
  const choices = referenceChoices(cube.times, studied);
  if (choices.length === 1) return choices[0].references;
  const sample = sampleOf([cube.read(choices[0].references[0]).amounts]);
  // The trials are the periods that each choice would compare with, so that they meet the same phase of the seasons.
  const trials = choices.flatMap(({ references }) => references.slice(0, 3));
  const errors = choices.map(() => 0);
  for (const trial of trials) {
    const rivals = referenceChoices(cube.times, trial);
    const matched = choices.map(({ season }) => rivals.find((rival) => rival.season === season)?.references);
    const misses = matched.map((references) =>
      references
        ? misprediction(
            [trial, ...references].map((steps) => cube.read(steps)),
            sample,
          )
        : Number.NaN,
    );
    for (const [i, miss] of misses.entries()) errors[i] += Math.log(miss / misses[0]) || 0;
  }
  return choices[errors.indexOf(Math.min(...errors))].references;
}

/** The total must be this many times further from the calm periods than they are from each other. */
const CALM_MARGIN = 3;
/** A period with less than this share of the denominator may be calm by chance. */
const LEAST_EXPOSURE = 0.1;

/**
 * A fault that comes and goes may fill most of a short history, and so pass for normal. If the total lies far from a
 * tight group of periods at the other end of its range, these are that group.
 */
export function calmPeriods(earlier: readonly Reading[], now: Reading): Reading[] | undefined {
  const levelOf = ({ amounts, exposures }: Reading): number => sum(amounts) / sum(exposures);
  const level = levelOf(now);
  const periods = earlier
    .filter(({ exposures }) => sum(exposures) >= LEAST_EXPOSURE * sum(now.exposures))
    .map((reading) => ({ reading, level: levelOf(reading) }))
    .filter((period) => Number.isFinite(period.level));
  const direction = Math.sign(level - median(periods.map((period) => period.level)));
  periods.sort((a, b) => direction * (a.level - b.level));
  const calm = periods.slice(0, Math.max(LEAST_HISTORY, Math.floor(periods.length / 2)));
  if (calm.length === periods.length) return undefined;
  const levels = calm.map((period) => period.level);
  const range = Math.max(...levels) - Math.min(...levels);
  return Math.abs(level - mean(levels)) > CALM_MARGIN * range ? calm.map(({ reading }) => reading) : undefined;
}
