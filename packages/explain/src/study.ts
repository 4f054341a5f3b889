import { mean, sum } from "@tsad/core";
import type { Cube, Reading } from "./cube.js";
import { forecastLeaves, type LeafModel } from "./forecast.js";
import { indices, sumOver } from "./lattice.js";
import { CONVINCING, type Fault, type Located, locate } from "./locate.js";
import { OUTLYING } from "./noise.js";
import { modelled, type NormalModel } from "./normal-model.js";
import { costOf } from "./search.js";
import type { Steps } from "./timeline.js";
import { inflationOf, quartileVariance, surpriseOf } from "./usual-range.js";

export interface StudyOptions {
  isRatio: boolean;
  normal?: NormalModel;
  /** Whether the earlier periods are the calm ones of a troubled history, and so too few to show a slice's range. */
  calm?: boolean;
}

/** Against calm periods, a slice that changed by this factor needs no range of its own. */
const GROSS_FACTOR = 2.5;

/** One measure of a cube in one period, held against earlier periods and the model of normal. */
export class Study {
  readonly leaves: LeafModel;
  /** By leaf, in the data's own terms. */
  readonly due: Float64Array;
  /** The total amount that the model of normal expects, if it can tell. */
  readonly totalByModel: number | undefined;
  readonly #expectations = new Map<Int32Array, number>();

  constructor(
    private readonly cube: Cube,
    private readonly steps: Steps,
    readonly now: Reading,
    private readonly earlier: readonly Reading[],
    private readonly options: StudyOptions,
  ) {
    this.leaves = forecastLeaves(earlier, now, options.isRatio);
    this.due = this.leaves.rates.map((rate, leaf) => rate * now.exposures[leaf]);
    this.totalByModel = this.#byModel(indices(cube.lattice.leaves));
  }

  /** The amount expected of some leaves: by the model of normal where that can tell, or else by their recent levels. */
  expectedOf(members: Int32Array): number {
    const known = this.#expectations.get(members) ?? this.#byModel(members) ?? sumOver(members, this.due);
    this.#expectations.set(members, known);
    return known;
  }

  /** Whether a change of this size in the total amount is beyond what the earlier periods allow. */
  isUnusual(gap: number): boolean {
    const { variances, noise } = this.leaves;
    const exposure = sum(this.now.exposures);
    const totals = this.earlier.map(({ amounts, exposures }) => (exposure * sum(amounts)) / sum(exposures));
    const own = quartileVariance(totals.filter(Number.isFinite)) * (1 + 1 / totals.length);
    return surpriseOf(gap ** 2 / Math.max(own, sum(variances)), noise.freedom) > OUTLYING / 2;
  }

  locate(): Located {
    const leeway = Math.sqrt(OUTLYING * quartileVariance(this.leaves.swings.filter(Number.isFinite)));
    return locate(this.cube.lattice, this.leaves, leeway, (fault, background) => this.#confirms(fault, background));
  }

  #byModel(members: Int32Array): number | undefined {
    const { cube, steps, options } = this;
    const expected = options.normal && modelled(options.normal, cube.times, cube.series(members), steps);
    if (!expected) return undefined;
    const level = mean(expected.subarray(steps.first));
    const exposure = sumOver(members, this.now.exposures);
    if (options.isRatio) return level * exposure;
    const length = steps.last - steps.first + 1;
    // The model speaks of all the leaves, so it is of no use if some have no value.
    return exposure === length * members.length ? level * length : undefined;
  }

  #confirms(fault: Fault, background: number): boolean {
    const { lattice } = this.cube;
    const { observed, expected, variances, noise } = this.leaves;
    const { own } = fault;
    const direction = Math.sign(fault.effect);
    const amount = sumOver(own, this.now.amounts);
    const variance = sumOver(own, variances) * Math.max(background, background ** 2);
    const needed = costOf(lattice, fault.conditions) + CONVINCING;
    const stands = (gap: number, inflation: number): boolean =>
      gap * direction > 0 && surpriseOf(gap ** 2 / (variance * inflation), noise.freedom) > needed;
    const gap = sumOver(own, observed) - background * sumOver(own, expected);
    // A slice that stayed as it was while the others moved is no cause.
    const gaps = [gap, amount - sumOver(own, this.due)];
    if (!gaps.every((each) => stands(each, 1))) return false;
    const isGross = Math.abs(Math.log(sumOver(own, observed) / sumOver(own, expected))) > Math.log(GROSS_FACTOR);
    if (this.options.calm && isGross) return true;
    const inflation = inflationOf(lattice, this.leaves, fault);
    if (!gaps.every((each) => stands(each, inflation))) return false;
    // The model of normal may know of a season or a trend that the earlier periods did not show.
    return stands(amount - this.expectedOf(own), inflation);
  }
}
