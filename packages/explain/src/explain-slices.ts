import { InputError, median, sum } from "@tsad/core";
import { account, type Contribution } from "./account.js";
import type { Cube, Reading } from "./cube.js";
import { type Slice, sumOver, whereOf } from "./lattice.js";
import type { Fault, Located } from "./locate.js";
import { LEAST_MODELLED, type NormalModel } from "./normal-model.js";
import { calmPeriods, chooseReferences } from "./references.js";
import type { Cause, SliceExplanation } from "./results.js";
import { Study, type StudyOptions } from "./study.js";
import { comparable, type Period, type Steps, stepsOf } from "./timeline.js";

export interface ExplainOptions extends Period {
  /** Without one, and on a short history, a series is expected to be as it was in comparable earlier periods. */
  normal?: NormalModel;
}

type Describe = (slice: Slice, members: Int32Array) => Contribution;

const MOST_RIVALS = 8;
/** The log factor, about 2.7, below which a slice within its usual range is not worth a word. */
const NOTABLE_EFFECT = 1;
/** A mix is looked into when it has moved the ratio by this share of what the rates have. */
const MATERIAL_MIX = 0.25;

function weightedMean(values: Float64Array, weights: Float64Array): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i] * weights[i];
  return total / sum(weights);
}

function changeOf(value: number, usual: number, otherwise: Cause["change"]): Cause["change"] {
  if (usual === 0) return "appeared";
  return value === 0 ? "vanished" : otherwise;
}

function describeLevel(cube: Cube, study: Study): Describe {
  return (slice, members) => {
    const value = sumOver(slice.members, study.now.amounts);
    return {
      where: whereOf(cube.lattice, slice),
      change: changeOf(value, sumOver(slice.members, study.due), "level"),
      of: "measure",
      value,
      expected: study.expectedOf(slice.members),
      effect: sumOver(members, study.now.amounts) - study.expectedOf(members),
    };
  };
}

function describeRate(cube: Cube, study: Study): Describe {
  const { amounts, exposures } = study.now;
  return (slice, members) => {
    const exposure = sumOver(slice.members, exposures);
    const isNew = study.leaves.history.every((earlier) => sumOver(slice.members, earlier.exposures) === 0);
    return {
      where: whereOf(cube.lattice, slice),
      change: isNew ? "appeared" : "rate",
      of: "measure",
      value: sumOver(slice.members, amounts) / exposure,
      expected: study.expectedOf(slice.members) / exposure,
      effect: (sumOver(members, amounts) - study.expectedOf(members)) / sum(exposures),
    };
  };
}

/** A slice moves the ratio by the weight that it gained, times how far its usual rate is from the usual ratio. */
function describeMix(cube: Cube, weights: Study, rates: Float64Array, usual: number, background: number): Describe {
  const { amounts } = weights.now;
  const pulls = amounts.map((amount, leaf) => (amount - background * weights.due[leaf]) * (rates[leaf] - usual));
  return (slice, members) => {
    const value = sumOver(slice.members, amounts);
    const expected = sumOver(slice.members, weights.due);
    return {
      where: whereOf(cube.lattice, slice),
      change: changeOf(value, expected, "mix"),
      of: "per",
      value,
      expected,
      effect: sumOver(members, pulls) / sum(amounts),
    };
  };
}

function contributions(
  { faults, rivals, doubts }: Located,
  describe: Describe,
): Record<"found" | "rivals", Contribution[]> {
  const isNotable = ({ score, effect }: Fault): boolean => score > 0 && Math.abs(effect) >= NOTABLE_EFFECT;
  // With no cause, the next best are the slices that the leaves point to, though their totals have strayed as far before.
  const others = faults.length > 0 || (doubts.length > 0 && isNotable(doubts[0])) ? rivals : [];
  return {
    found: faults.map((fault) => describe(fault, fault.own.length < fault.members.length ? fault.own : fault.members)),
    rivals: others.slice(0, MOST_RIVALS).map((rival) => describe(rival, rival.members)),
  };
}

function explainAgainst(
  cube: Cube,
  steps: Steps,
  now: Reading,
  earlier: readonly Reading[],
  options: Omit<StudyOptions, "isRatio">,
): SliceExplanation {
  const study = new Study(cube, steps, now, earlier, { ...options, isRatio: cube.isRatio });
  const { found, rivals } = contributions(study.locate(), (cube.isRatio ? describeRate : describeLevel)(cube, study));
  if (!cube.isRatio) {
    const value = sum(now.amounts);
    const expected = study.totalByModel ?? sum(study.due);
    return account({ value, expected, moved: study.isUnusual(value - expected) }, found, rivals);
  }

  const exposure = sum(now.exposures);
  const value = sum(now.amounts) / exposure;
  const { rates } = study.leaves;
  const atUsualRates = sum(study.due) / exposure;
  const byEarlierWeights = earlier.map(({ exposures }) => weightedMean(rates, exposures)).filter(Number.isFinite);
  const usual = median(byEarlierWeights);
  const expected = study.totalByModel === undefined ? usual : study.totalByModel / exposure;
  const moved = study.isUnusual((value - expected) * exposure);
  const mixEffect = Math.abs(atUsualRates - usual);
  if (study.isUnusual(mixEffect * exposure) && mixEffect > MATERIAL_MIX * Math.abs(value - atUsualRates)) {
    const denominators = ({ exposures }: Reading): Reading => ({
      amounts: exposures,
      exposures: exposures.map(() => 1),
    });
    const weights = new Study(cube, steps, denominators(now), earlier.map(denominators), { isRatio: false });
    const shifts = weights.locate();
    const mix = contributions(shifts, describeMix(cube, weights, rates, usual, shifts.background));
    found.push(...mix.found);
    rivals.push(...mix.rivals);
  }
  return account({ value, expected, moved }, found, rivals);
}

function isAccountedFor({ moved, causes }: SliceExplanation): boolean {
  return moved && sum(causes.map(({ share }) => share)) > 0.5;
}

/**
 * Finds the slice, or the few slices, that account for a change in a cube's sum or ratio. It names none when all
 * slices moved together or none did. Time and memory grow in step with the number of leaves.
 *
 * @example
 * const cube = new Cube({ times, dimensions: { store, product }, measure: units });
 * const { causes } = explainSlices(cube, { at: Date.UTC(2024, 5, 10) });
 * // [{ where: { store: "s3" }, change: "level", value: 412, expected: 1380, share: 0.94, … }]
 */
export function explainSlices(cube: Cube, { normal, ...period }: ExplainOptions): SliceExplanation & Required<Period> {
  const steps = comparable(stepsOf(cube.times, period));
  const now = cube.read(steps);
  const earlier = chooseReferences(cube, steps).map((reference) => cube.read(reference));
  const exposure = sum(now.exposures);
  const lack = cube.isRatio ? "The denominator is 0" : "The measure has no value";
  if (exposure === 0) throw new InputError(`${lack} at the time to explain. Choose another time or column.`);
  if (earlier.every(({ exposures }) => sum(exposures) === 0))
    throw new InputError(`${lack} before the time to explain, so nothing says what is normal. Choose a later time.`);

  const studied = { at: cube.times[steps.first], until: cube.times[steps.last] };
  const plain = explainAgainst(cube, steps, now, earlier, { normal });
  const isModelled = normal !== undefined && steps.first >= LEAST_MODELLED;
  const calm = !isModelled && !isAccountedFor(plain) && calmPeriods(earlier, now);
  if (!calm) return { ...studied, ...plain };
  const again = explainAgainst(cube, steps, now, calm, { calm: true });
  return { ...studied, ...(isAccountedFor(again) ? { ...again, recurring: true } : plain) };
}
