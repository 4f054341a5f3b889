import { argMax, sum } from "@tsad/core";
import { account, type Contribution } from "./account.js";
import { type Lattice, latticeOf, narrow, type Slice, sumOver, wholeOf } from "./lattice.js";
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

/** A slice stands for a group of series if it has this share of them, and half of their change. */
const BULK = 2 / 3;

function sharedBy({ dimensions }: Lattice, { members }: Slice): Record<string, string> {
  const shared = dimensions.filter(({ codes }) => members.every((leaf) => codes[leaf] === codes[members[0]]));
  return Object.fromEntries(shared.map(({ name, values, codes }) => [name, values[codes[members[0]]]]));
}

function bulkOf(lattice: Lattice, changes: Float64Array): Slice {
  let bulk = wholeOf(lattice);
  for (const [d, { codes, values }] of lattice.dimensions.entries()) {
    const counts = new Int32Array(values.length);
    for (const leaf of bulk.members) counts[codes[leaf]]++;
    const part = narrow(lattice, bulk, d, argMax(counts));
    if (part.members.length >= BULK * lattice.leaves && sumOver(part.members, changes) / sum(changes) > 0.5)
      bulk = part;
  }
  return bulk;
}

/**
 * Finds the labels that account for the change in the sum of some series, whose expected values are known. Give the
 * calm series too where they are at hand. If all have moved, the cause is the labels that most of them share.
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
  const changes = values.map((value, leaf) => value - dues[leaf]);
  const describe = (slice: Slice, own = slice.members): Contribution => ({
    where: sharedBy(lattice, slice),
    change: "level",
    of: "measure",
    value: sumOver(slice.members, values),
    expected: sumOver(slice.members, dues),
    effect: sumOver(own, changes),
  });
  if (sum(variances) === 0) return account({ ...total, moved }, [], []);
  // With no calm series to compare with, the evidence cannot bound a slice. What most of the series share can.
  const isAllStruck = changes.every((change, leaf) => change ** 2 > OUTLYING * variances[leaf]);
  const bulk = moved ? describe(bulkOf(lattice, changes)) : undefined;
  const common = bulk && Object.keys(bulk.where).length > 0 ? [bulk] : [];
  if (isAllStruck && common.length > 0) return account({ ...total, moved }, common, []);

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
  const isMinor = moved && sum(found.map(({ effect }) => effect)) / sum(changes) < 0.5;
  if (isMinor && isAllStruck) return account({ ...total, moved }, [], []);
  const others = rivals.slice(0, MOST_RIVALS).map((rival) => describe(rival));
  return account({ ...total, moved }, found, others);
}
