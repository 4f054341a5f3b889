import { sum } from "@tsad/core";
import { account, type Contribution } from "./account.js";
import { latticeOf, type Slice, sumOver, whereOf, wholeOf } from "./lattice.js";
import { CONVINCING, type Fault, locate } from "./locate.js";
import { OUTLYING } from "./noise.js";
import type { SliceExplanation } from "./results.js";
import { costOf } from "./search.js";

/** One series at one time. Without a value and an expected one, it is left out. */
export interface LabelledValue {
  labels: Readonly<Record<string, string>>;
  value?: number;
  expected?: number;
  /** Its band. Without one, its deviation is taken as 5% of the expected value. */
  lower?: number;
  upper?: number;
}

/** A band that flags rarely is about four deviations to each side. */
const DEVIATIONS_IN_BAND = 8;
const ASSUMED_NOISE = 0.05;
const MOST_RIVALS = 5;

/**
 * Finds the labels that account for the change in the sum of some series, whose expected values are known. Give the
 * calm series too where they are at hand. If those given all moved alike, the cause is the labels that they share.
 *
 * @example
 * explainLabels([
 *   { labels: { zone: "eu", host: "a" }, value: 10, expected: 100 },
 *   { labels: { zone: "eu", host: "b" }, value: 12, expected: 110 },
 *   { labels: { zone: "us", host: "c" }, value: 98, expected: 100 },
 * ]).causes; // [{ where: { zone: "eu" }, value: 22, expected: 210, share: 0.99, … }]
 */
export function explainLabels(all: readonly LabelledValue[]): SliceExplanation {
  const series = all.flatMap(({ value = Number.NaN, expected = Number.NaN, ...rest }) =>
    Number.isFinite(value + expected) ? [{ ...rest, value, expected }] : [],
  );
  const names = [...new Set(series.flatMap(({ labels }) => Object.keys(labels)))];
  const columns = Object.fromEntries(names.map((name) => [name, series.map(({ labels }) => labels[name] ?? "")]));
  const { lattice, leafOfRow } = latticeOf(columns, series.length);
  const [values, dues, variances] = [0, 1, 2].map(() => new Float64Array(lattice.leaves));
  for (const [i, { value, expected, lower = Number.NaN, upper = Number.NaN }] of series.entries()) {
    const width = Number.isFinite(upper - lower) ? upper - lower : 0;
    values[leafOfRow[i]] += value;
    dues[leafOfRow[i]] += expected;
    variances[leafOfRow[i]] += (width / DEVIATIONS_IN_BAND || ASSUMED_NOISE * (expected || value)) ** 2;
  }
  const total = { value: sum(values), expected: sum(dues) };
  const moved = (total.value - total.expected) ** 2 > OUTLYING * sum(variances);
  const shared = lattice.dimensions.filter(({ values }) => values.length === 1);
  const sharedLabels = Object.fromEntries(shared.map(({ name, values }) => [name, values[0]]));
  const describe = (slice: Slice, own = slice.members): Contribution => ({
    where: { ...sharedLabels, ...whereOf(lattice, slice) },
    change: "level",
    of: "measure",
    value: sumOver(slice.members, values),
    expected: sumOver(slice.members, dues),
    effect: sumOver(own, values) - sumOver(own, dues),
  });
  if (sum(variances) === 0) return account({ ...total, moved }, [], []);

  // The model is of positive amounts, so a series that is near 0 or below it is raised to five deviations above.
  const expected = dues.map((due, leaf) => Math.max(Math.abs(due), 5 * Math.sqrt(variances[leaf])));
  const observed = values.map((value, leaf) => Math.max(0, value - dues[leaf] + expected[leaf]));
  const spread = sum(variances) / sum(expected.map((due) => due * due));
  const grain = (1e-6 * sum(expected)) / lattice.leaves;
  const noise = { grain, spread, tails: [0.95, 0.04, 0.01], freedom: Infinity };
  const confirm = ({ own, conditions, effect }: Fault, background: number): boolean =>
    [1, background].every((factor) => {
      const gap = sumOver(own, observed) - factor * sumOver(own, expected);
      return gap * effect > 0 && gap ** 2 / sumOver(own, variances) / 2 > costOf(lattice, conditions) + CONVINCING;
    });
  const { faults, rivals } = locate(lattice, { observed, expected, variances, volumes: expected, noise }, 0, confirm);
  const found = faults.map((fault) => describe(fault, fault.own));
  if (found.length === 0 && moved && shared.length > 0) found.push(describe(wholeOf(lattice)));
  const others = rivals.slice(0, MOST_RIVALS).map((rival) => describe(rival));
  return account({ ...total, moved }, found, others);
}
