// Which column is the time, the key and the ground truth, and which are features.
import { foldName, InputError, preview, type SourceContext, suggest } from "@tsad/core";
import type { Cells } from "../cells.js";
import type { ReadOptions } from "../read-options.js";
import { isAttribute, isId, isNamedId } from "./identifiers.js";
import { backwardShare, findKey, findRotatingKey, namesSeries, sampleKeys } from "./key-column.js";
import type { ColumnProfile } from "./profile.js";
import { type Readers, textOf } from "./readers.js";
import { type Survey, sampleOfLaterSeries } from "./survey.js";
import { sampleValues, type TimeColumn, TimeFinder } from "./time-column.js";

export interface Roles {
  features: ColumnProfile[];
  categories: ColumnProfile[];
  time?: TimeColumn;
  key: ColumnProfile[];
  label?: ColumnProfile;
  /** Columns with no role, other than those that were left out on request. */
  unused: ColumnProfile[];
  /** Where no time was found: a column that seems meant as one. */
  unreadTime?: ColumnProfile;
  /** Whether times repeat although no key was found. */
  mixed: boolean;
  unordered: boolean;
}

const LABEL_NAMES = ["label", "anomaly", "isanomaly", "changepoint"];

/** Letter case, spaces, `_` and `-` need not match. */
export function findColumn(profiles: readonly ColumnProfile[], name: string): ColumnProfile | undefined {
  return profiles.find((each) => each.name === name) ?? profiles.find((each) => foldName(each.name) === foldName(name));
}

export function requireColumn(profiles: readonly ColumnProfile[], name: string): ColumnProfile {
  const found = findColumn(profiles, name);
  if (found) return found;
  throw new InputError(
    `there is no column ${preview(name)}.${suggest(
      name,
      profiles.map((each) => each.name),
    )}`,
  );
}

function repeatOften(times: readonly number[]): boolean {
  const sorted = new Float64Array(times).sort();
  return sorted.filter((time, i) => time === sorted[i - 1]).length > times.length / 4;
}

const isByPosition = (names: readonly string[]): boolean => names.every((name, column) => name === `x${column}`);

function chooseLabel(candidates: readonly ColumnProfile[], given?: ColumnProfile): ColumnProfile | undefined {
  const isBinary = ({ binary, filled }: ColumnProfile): boolean => filled > 0 && binary === filled;
  if (given && !isBinary(given))
    throw new InputError(`column ${preview(given.name)} holds more than 0 and 1, so it cannot be --label.`);
  return given ?? LABEL_NAMES.flatMap((name) => findColumn(candidates, name) ?? []).find(isBinary);
}

function chooseFeatures(
  free: ColumnProfile[],
  categories: ColumnProfile[],
  isMeasured: (profile: ColumnProfile) => boolean,
): ColumnProfile[] {
  const numeric = free.filter(({ sort }) => sort === "number" || sort === "truth");
  const measured = numeric.filter(isMeasured);
  const chosen = measured.length + categories.length > 0 ? measured : numeric.slice(-1);
  return [...new Set([...chosen, ...categories])].sort((a, b) => a.column - b.column);
}

/** `measured` are the features that were asked for, and `free` the columns that have no role yet. */
async function chooseKey(
  table: Survey,
  readers: Readers,
  time: TimeColumn | undefined,
  free: ColumnProfile[],
  measured: readonly ColumnProfile[],
  notice: SourceContext["notice"],
): Promise<ColumnProfile[]> {
  if (!time) return findRotatingKey(table.sample, free);
  const declared = table.sample[0].keyColumns;
  if (declared) return free.filter(({ name, sort }) => declared.includes(name) && sort !== "empty");
  const labels = free.filter(({ sort, name }) => sort === "text" || (sort === "number" && isNamedId(name)));
  const numbers = free.filter((profile) => profile.sort === "number" && !labels.includes(profile));
  // The only numeric column is the feature, whatever else it looks like.
  const codes = numbers.length + measured.length > 1 ? numbers : [];
  if (labels.length + codes.length === 0) return [];
  const named = codes.filter(({ name }) => namesSeries(name));
  const sample = (await sampleOfLaterSeries(table, [...labels, ...named])) ?? table.sample;
  const key = findKey({
    sample,
    times: sampleValues(sample, time.read),
    labels,
    codes,
    measures: [...measured, ...numbers],
    valuesOf: (profile) => sampleValues(sample, readers.lenient(profile)),
    notice,
  });
  // InfluxDB numbers its series in `table`, and names them in the columns of text.
  const counter = time.profiles[0].name === "_time" && numbers.find(({ name }) => name === "table");
  if (counter && (key.length === 0 || key.includes(counter)) && labels.length > 0) {
    if (new Set(sampleValues(sample, readers.lenient(counter))).size > 1) return labels;
  }
  return measured.length > 0 || numbers.some((profile) => !key.includes(profile)) || numbers.length === 0 ? key : [];
}

export async function assignRoles(
  table: Survey,
  readers: Readers,
  options: ReadOptions,
  context: SourceContext,
): Promise<Roles> {
  const { profiles, sample } = table;
  const named = (name: string): ColumnProfile => requireColumn(profiles, name);
  const listed = (names: string): ColumnProfile[] =>
    (findColumn(profiles, names) ? [names] : names.split(",")).map(named);
  const spare = (name: string): ColumnProfile | undefined =>
    context.training ? findColumn(profiles, name) : named(name);
  const ignored = new Set(options.ignore?.map(spare));
  const categories = context.categorical?.flatMap((name) => findColumn(profiles, name) ?? []) ?? [];
  const expected =
    context.expected?.length && context.expected.every((name) => findColumn(profiles, name))
      ? context.expected
      : undefined;
  const chosen = (options.columns ?? expected)?.map(named).filter((profile) => !ignored.has(profile));
  const givenTime = options.time ? listed(options.time) : [];
  const givenKey = options.key ? listed(options.key) : [];
  const givenLabel = options.label === undefined ? undefined : spare(options.label);
  const taken = new Set([...ignored, ...categories, ...(chosen ?? []), ...givenTime, ...givenKey, givenLabel]);
  const free = (): ColumnProfile[] => profiles.filter((profile) => !taken.has(profile));

  const label = chooseLabel(free(), givenLabel);
  for (const profile of free()) if (LABEL_NAMES.includes(foldName(profile.name))) taken.add(profile);

  const finder = new TimeFinder(sample, readers, options);
  const time =
    options.time === undefined
      ? finder.find(free(), chosen?.length)
      : options.time
        ? finder.given(givenTime[0], givenTime.slice(1))
        : undefined;
  for (const profile of time?.profiles ?? []) taken.add(profile);
  const times = time ? sampleValues(sample, time.read) : [];

  const key =
    options.key === undefined ? await chooseKey(table, readers, time, free(), chosen ?? [], context.notice) : givenKey;
  for (const profile of key) taken.add(profile);
  const keys = key.length > 0 ? sampleKeys(sample, key) : undefined;

  const isMeasured = (profile: ColumnProfile): boolean =>
    sample[0].featureColumns?.includes(profile.name) ?? !(isId(profile, sample) || isAttribute(profile, table, keys));
  const measured = chosen ?? chooseFeatures(free(), categories, isMeasured);
  // An id is no measure of a log's rows, even if they have no other number.
  const isCounted = context.regrouped === "count" || (context.regrouped && !chosen && !measured.some(isMeasured));
  const features = isCounted ? [] : measured;
  if (features.length === 0 && !context.regrouped) {
    throw new InputError(
      `no numeric column is left to score among ${listNames(profiles)}. Check --delimiter, name one with --columns, or count the rows with --every 1h.`,
    );
  }
  for (const profile of features) taken.add(profile);
  // With no header, only the count can show that the columns are not those of the training data.
  if (!options.columns && expected && isByPosition(expected) && isByPosition(profiles.map(({ name }) => name))) {
    const surplus = free().filter(({ sort }) => sort === "number").length;
    if (surplus > 0) {
      throw new InputError(
        `it has ${expected.length + surplus} columns of numbers and no header, but the detector learned from ${expected.length}. Leave the others out, or give --columns.`,
      );
    }
  }
  return {
    features,
    categories,
    time,
    key,
    label,
    unused: chosen ? [] : free(),
    unreadTime: time || options.time === false ? undefined : finder.unread(free()),
    mixed: !context.regrouped && !keys && options.key === undefined && repeatOften(times),
    unordered: backwardShare(times, keys) > 0.01,
  };
}

export function listNames(profiles: readonly ColumnProfile[]): string {
  const names = profiles.slice(0, 8).map(({ name }) => preview(name));
  return names.join(", ") + (profiles.length > 8 ? ` and ${profiles.length - 8} more` : "");
}

const UNIT_WORDS = {
  s: "Unix seconds",
  ms: "Unix milliseconds",
  us: "Unix microseconds",
  ns: "Unix nanoseconds",
  serial: "spreadsheet days",
  step: "steps",
};

export function describeUnreadTime({ name, column }: ColumnProfile, cells: Cells): string {
  return `${preview(name)} is not read as the time, so the rows are taken in their order. Write ${preview(textOf(cells, 0, column))} like 2024-04-16T23:10:05+02:00, or give --no-time.`;
}

export function describeRoles({ features, time, key, label, unused }: Roles): string {
  const roles: [string, readonly ColumnProfile[], string?][] = [
    ["Time", time?.profiles ?? [], time?.unit && ` (${UNIT_WORDS[time.unit]})`],
    ["Key", key],
    [features.length === 1 ? "Feature" : "Features", features],
    ["Ground truth", label ? [label] : []],
    ["Not used", unused],
  ];
  return roles
    .flatMap(([role, profiles, remark = ""]) =>
      profiles.length > 0 ? `${role}: ${listNames(profiles)}${remark}.` : [],
    )
    .join(" ");
}
