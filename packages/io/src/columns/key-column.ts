// Which columns tell the series of a long table apart.
import { foldName, InputError, preview } from "@tsad/core";
import type { Cells } from "../cells.js";
import { combine, type Grouping, numbered, Timeline } from "./grouping.js";
import type { ColumnProfile } from "./profile.js";
import { textOf } from "./readers.js";
import { sampleValues } from "./time-column.js";

/** The commonest words for the thing that a series is of. */
const SERIES_NAME =
  /^(?:series|host|server|instance|node|pod|container|service|job|device|sensor|meter|machine|station|site|store|shop|sku|product|symbol|ticker|metric|measurement|field|variable|channel|tag|entity|item|unique|key)(?:name|id|no|nr|number|code)?$/;
/** These recur as punctually as a series does, but they only restate the time. */
const CALENDAR_NAME = /day|week|month|year|quarter|season|hour|minute|shift|period|slot|interval|^dow$/;
const CALENDAR_VALUE =
  /^(?:mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?$|^[ap]m$/i;
const MOST_CANDIDATES = 16;
const SHORTEST_SERIES = 4;

/** Spaces and padding that differ only to a computer, and accents that are composed or not, make no second key. */
export function keyText(cells: Cells, row: number, column: number): string {
  const text = textOf(cells, row, column);
  if (!/[^ -~]/.test(text)) return text;
  return text
    .replaceAll("\0", "")
    .replace(/[\u200b\u200e\u200f\u2060\ufeff]/g, "")
    .replace(/\p{Zs}/gu, " ")
    .trim()
    .normalize();
}

export function keysOf(cells: Cells, profiles: readonly ColumnProfile[]): string[] {
  const keys = new Array<string>(cells.rows);
  // Decoding a text costs more than all else that is done with a log's row.
  const repeats = profiles.length === 1 ? cells.repeats?.(profiles[0].column) : undefined;
  for (let row = 0; row < cells.rows; row++) {
    if (repeats && repeats[row] < row) {
      keys[row] = keys[repeats[row]];
      continue;
    }
    let key = keyText(cells, row, profiles[0].column);
    for (let i = 1; i < profiles.length; i++) key += `/${keyText(cells, row, profiles[i].column)}`;
    // The empty key stands for an input that is one series.
    keys[row] = key || "(none)";
  }
  return keys;
}

export function sampleKeys(sample: readonly Cells[], profiles: readonly ColumnProfile[]): string[] {
  return ([] as string[]).concat(...sample.map((cells) => keysOf(cells, profiles)));
}

export interface KeyEvidence {
  sample: readonly Cells[];
  times: readonly number[];
  /** Columns of text, and columns that are named as ids. */
  labels: readonly ColumnProfile[];
  /** Other numeric columns, which are measurements unless they behave like keys. */
  codes: readonly ColumnProfile[];
  measures: readonly ColumnProfile[];
  valuesOf(profile: ColumnProfile): number[];
  notice?(message: string): void;
}

interface Candidate {
  profile: ColumnProfile;
  groups: Grouping;
  isLabel: boolean;
  isNamed: boolean;
}

const groupsOf = (candidates: readonly Candidate[]): Grouping => candidates.map(({ groups }) => groups).reduce(combine);

export const namesSeries = (name: string): boolean => SERIES_NAME.test(foldName(name));

function candidatesOf({ sample, times, labels, codes }: KeyEvidence): Candidate[] {
  const isWhole = ({ column }: ColumnProfile): boolean =>
    [0, sample[0].rows >> 1, sample[0].rows - 1].every((row) => !(sample[0].plainNumber(row, column) % 1));
  return [...labels, ...codes.filter(isWhole)].slice(0, MOST_CANDIDATES).flatMap((profile) => {
    const isLabel = labels.includes(profile);
    const groups = isLabel
      ? numbered(sampleKeys(sample, [profile]))
      : numbered(sampleValues(sample, (cells, row) => cells.plainNumber(row, profile.column)));
    if (groups.count > times.length / SHORTEST_SERIES) return [];
    return { profile, groups, isLabel, isNamed: namesSeries(profile.name) };
  });
}

class KeyFinder {
  readonly #timeline: Timeline;

  constructor(
    private readonly evidence: KeyEvidence,
    private readonly candidates: readonly Candidate[],
  ) {
    this.#timeline = new Timeline(evidence.times);
  }

  find(): Candidate[] {
    const varying = this.candidates.filter(({ groups }) => groups.count > 1);
    const key = (this.#timeline.repeats ? this.#separating(varying) : undefined) ?? this.#concurrent(varying);
    // A host that takes over from another is a series of its own too.
    for (const each of key.length > 0 ? varying : []) {
      const belongs = each.isLabel && each.isNamed && !key.includes(each);
      const finer = belongs ? groupsOf([...key, each]) : undefined;
      if (finer && finer.count > groupsOf(key).count && this.#isLong(finer)) key.push(each);
    }
    if (key.length < 2) return key;
    // Labels that follow from the key belong to its name, and may tell later series apart.
    const groups = groupsOf(key);
    return this.candidates.filter(
      (each) => key.includes(each) || (each.isLabel && combine(groups, each.groups).count === groups.count),
    );
  }

  /** Where times repeat: the fewest columns that make them distinct again. */
  #separating(varying: readonly Candidate[]): Candidate[] | undefined {
    const timeline = this.#timeline;
    const isKey = (key: Candidate[]): boolean => {
      const groups = groupsOf(key);
      const isCredible = key.every(({ isLabel }) => isLabel) || timeline.attendance(groups) >= 0.5;
      return isCredible && this.#isLong(groups) && timeline.isSeparatedBy(groups);
    };
    const labels = varying.filter(({ isLabel }) => isLabel);
    const single = labels.find((label) => isKey([label]));
    if (single) return [single];
    for (const pool of [labels, varying]) {
      if (pool.length === 0 || !timeline.isSeparatedBy(groupsOf(pool))) continue;
      const merit = new Map(
        pool.map((each) => [each, timeline.attendance(each.groups) + (each.isLabel || each.isNamed ? 0.25 : 0)]),
      );
      let key = [...pool];
      for (const weakest of pool.toReversed().sort((a, b) => Number(merit.get(a)) - Number(merit.get(b)))) {
        const others = key.filter((each) => each !== weakest);
        if (others.length > 0 && timeline.isSeparatedBy(groupsOf(others))) key = others;
      }
      if (isKey(key)) return key;
    }
    return undefined;
  }

  /** Series that run side by side with times of their own, or whose times repeat within each. */
  #concurrent(varying: readonly Candidate[]): Candidate[] {
    const timeline = this.#timeline;
    const whole = timeline.rhythm();
    // In a punctual table, numbers that come round in turn are a periodic signal, unless their name says otherwise.
    const isPunctual = whole.punctuality >= 0.8 && whole.coverage >= 0.8;
    const plausible = varying
      .filter(({ isLabel, isNamed }) => isLabel || isNamed || !isPunctual)
      .filter((each) => !this.#isCalendar(each) && timeline.areConcurrent(each.groups));
    if (plausible.length === 0) return [];
    const labels = plausible.filter(({ isLabel }) => isLabel);
    const named = plausible.filter(({ isNamed }) => isNamed);
    const choices = [...plausible.map((each) => [each]), ...[named, labels].filter(({ length }) => length > 1)];
    const punctual = choices
      .filter((key) => this.#isLong(groupsOf(key)))
      .map((key) => ({ key, rhythm: timeline.rhythm(groupsOf(key)) }))
      .filter(({ rhythm }) => rhythm.punctuality >= 0.8 && rhythm.step > 1.5 * whole.step)
      .sort((a, b) => Math.round(5 * (b.rhythm.coverage - a.rhythm.coverage)));
    const [best] = punctual;
    if (best && (whole.coverage < 0.8 * best.rhythm.coverage || best.key.every(({ isNamed }) => isNamed)))
      return best.key;
    // One punctual series, whose rows only fall into classes.
    if (!best && whole.punctuality >= 0.8) return [];

    const isPresent = ({ groups }: Candidate): boolean => timeline.repeats && timeline.attendance(groups) >= 0.8;
    const evident = named.filter((each) => each.isLabel || isPresent(each));
    if (evident.length > 0 && this.#isLong(groupsOf(evident))) return evident;
    const suspects = (best?.key ?? labels.filter(isPresent)).filter((each) => this.#levelsDiffer(each));
    if (suspects.length === 1 && !best) return suspects;
    if (suspects.length === 0) {
      const hint = labels.find((each) => this.#levelsDiffer(each))?.profile.name;
      if (hint)
        this.evidence.notice?.(`The level differs by ${preview(hint)}. If that names series, give it to --key.`);
      return [];
    }
    const names = suspects.map(({ profile }) => profile.name).join(",");
    throw new InputError(
      `column ${preview(suspects[0].profile.name)} may tell several series apart, or only describe the rows of one. Give --key ${preview(names)} or --no-key.`,
    );
  }

  #isLong(groups: Grouping): boolean {
    return groups.count <= groups.of.length / SHORTEST_SERIES;
  }

  #isCalendar({ profile }: Candidate): boolean {
    const [cells] = this.evidence.sample;
    const texts = [0, cells.rows >> 1, cells.rows - 1].map((row) => textOf(cells, row, profile.column));
    return CALENDAR_NAME.test(foldName(profile.name)) || texts.every((text) => CALENDAR_VALUE.test(text));
  }

  /** Whether the groups account for most of the variance of some measurement, so that mixing them would hide faults. */
  #levelsDiffer({ profile, groups }: Candidate): boolean {
    const { measures, valuesOf } = this.evidence;
    const others = measures.filter((other) => other !== profile).slice(0, MOST_CANDIDATES);
    return others.some((measure) => explainedVariance(valuesOf(measure), groups) > 0.5);
  }
}

function explainedVariance(values: readonly number[], groups: Grouping): number {
  const rows = [...values.keys()].filter((row) => Number.isFinite(values[row]));
  const mean = rows.reduce((sum, row) => sum + values[row], 0) / rows.length;
  const sums = new Float64Array(groups.count);
  const counts = new Float64Array(groups.count);
  let total = 0;
  for (const row of rows) {
    sums[groups.of[row]] += values[row] - mean;
    counts[groups.of[row]]++;
    total += (values[row] - mean) ** 2;
  }
  return sums.reduce((between, sum, group) => between + sum ** 2 / Math.max(1, counts[group]), 0) / total;
}

/** The key's columns, or none for one series. Throws where the table can be read either way and that matters. */
export function findKey(evidence: KeyEvidence): ColumnProfile[] {
  const candidates = candidatesOf(evidence);
  if (candidates.every(({ groups }) => groups.count < 2)) return [];
  const key = new KeyFinder(evidence, candidates).find();
  return key.map(({ profile }) => profile).sort((a, b) => a.column - b.column);
}

/** With no time to go by, only a column such as `Device` whose values come round in one order, as in iostat's log. */
export function findRotatingKey(sample: readonly Cells[], profiles: readonly ColumnProfile[]): ColumnProfile[] {
  const rotates = (profile: ColumnProfile): boolean => {
    const keys = sampleKeys(sample, [profile]);
    const { size } = new Set(keys);
    return size > 1 && size <= keys.length / SHORTEST_SERIES && keys.every((key, row) => key === keys[row % size]);
  };
  return profiles.filter((profile) => profile.sort === "text" && namesSeries(profile.name) && rotates(profile));
}

/** The share of the rows that are earlier than the row before them in their series. */
export function backwardShare(times: readonly number[], keys?: readonly string[]): number {
  const latest = new Map<string | undefined, number>();
  let backward = 0;
  times.forEach((time, i) => {
    if (time < (latest.get(keys?.[i]) ?? time)) backward++;
    latest.set(keys?.[i], time);
  });
  return backward / times.length;
}
