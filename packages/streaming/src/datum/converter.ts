import { hashText, InputError, preview } from "@tsad/core";
import { type Rules, readRules } from "./rules.js";

/** Named texts and numbers, before they are features. */
export interface Datum {
  strings: readonly (readonly [key: string, text: string])[];
  numbers: readonly (readonly [key: string, value: number])[];
}

/** What the global weights rest on. */
export interface ConverterState {
  documents: number;
  /** How many documents had each feature. */
  frequencies: Map<string, number>;
  /** The total length of each key's texts under each rule, and their number. */
  lengths: Map<string, [total: number, count: number]>;
}

interface Term {
  group: string;
  weight: number;
  /** The summed weights of all terms of its text. */
  length: number;
  rule: Rules["strings"][number];
}

const SAMPLE_WEIGHTS = { bin: () => 1, tf: (count: number) => count, log_tf: Math.log1p };
const BM25 = { k1: 1.2, b: 0.75 };
const MOST_FEATURES = 100_000;

function filtered<Value>(
  values: readonly (readonly [string, Value])[],
  filters: { matches(key: string): boolean; act(value: Value): Value; suffix: string }[],
): (readonly [string, Value])[] {
  // Each filter also sees what those before it added.
  return filters.reduce(
    (all, { matches, act, suffix }) =>
      all.concat(all.filter(([key]) => matches(key)).map(([key, value]) => [key + suffix, act(value)] as const)),
    [...values],
  );
}

function checkCount(count: number): void {
  if (count > MOST_FEATURES)
    throw new InputError(`The row gives more than ${MOST_FEATURES} features. Send less text, or narrow the rules.`);
}

/** Turns texts and numbers into sparse features by the rules of a Jubatus `converter`, with its feature names. */
export class DatumConverter {
  readonly #rules: Rules;
  readonly #state: ConverterState;

  constructor(config: unknown, state: ConverterState = { documents: 0, frequencies: new Map(), lengths: new Map() }) {
    this.#rules = readRules(config, "$.converter");
    this.#state = state;
  }

  /** Changes nothing. Keys that no rule matches are dropped. */
  convert(datum: Datum): Map<string, number> {
    const features = new Map<string, number>();
    for (const [name, term] of this.#terms(datum)) features.set(name, this.#weigh(name, term));
    for (const [key, value] of filtered(datum.numbers, this.#rules.numberFilters)) {
      for (const { matches, act, type } of this.#rules.numbers) {
        if (!matches(key)) continue;
        const [tail, result] = act(value);
        const name = `${key}@${type}${tail}`;
        features.set(name, (features.get(name) ?? 0) + result);
      }
    }
    this.#combine(features);
    checkCount(features.size);
    for (const [name, value] of features)
      if (!(Math.abs(value) < 1e150))
        throw new InputError(`${preview(name)} is ${value}. Give a finite number below 1e150.`);
    return this.#hashed(features);
  }

  /** Counts the datum in the global weights. */
  learn(datum: Datum): void {
    const { frequencies, lengths } = this.#state;
    const counted = [...this.#terms(datum)].filter(
      ([, { rule }]) => rule.global_weight !== "bin" && rule.global_weight !== "weight",
    );
    this.#state.documents++;
    for (const [name] of counted) frequencies.set(name, (frequencies.get(name) ?? 0) + 1);
    for (const [group, length] of new Map(counted.map(([, term]) => [term.group, term.length]))) {
      const [total, count] = lengths.get(group) ?? [0, 0];
      lengths.set(group, [total + length, count + 1]);
    }
  }

  save(): ConverterState {
    return this.#state;
  }

  #terms(datum: Datum): Map<string, Term> {
    const terms = new Map<string, Term>();
    for (const [key, text] of filtered(datum.strings, this.#rules.stringFilters)) {
      for (const rule of this.#rules.strings.filter(({ matches }) => matches(key))) {
        const counts = new Map<string, number>();
        for (const token of rule.act(text)) counts.set(token, (counts.get(token) ?? 0) + 1);
        const weigh = SAMPLE_WEIGHTS[rule.sample_weight];
        const length = [...counts.values()].reduce((sum, count) => sum + weigh(count), 0);
        const tail = `@${rule.type}#${rule.sample_weight}/${rule.global_weight}`;
        for (const [token, count] of counts)
          terms.set(`${key}$${token}${tail}`, { group: key + tail, weight: weigh(count), length, rule });
        checkCount(terms.size);
      }
    }
    return terms;
  }

  #weigh(name: string, { group, weight, length, rule }: Term): number {
    const { documents, frequencies, lengths } = this.#state;
    const frequency = frequencies.get(name) ?? 0;
    const rarity = Math.log((documents + 1) / (frequency + 1));
    if (rule.global_weight === "idf") return weight * rarity;
    if (rule.global_weight === "idf1") return weight * (rarity + 1);
    // The anomaly service has no call that sets a user's weights, so `weight` is 1, as `bin` is.
    if (rule.global_weight !== "bm25") return weight;
    const [total, count] = lengths.get(group) ?? [length, 1];
    const saturated = (weight * (BM25.k1 + 1)) / (weight + BM25.k1 * (1 - BM25.b + (BM25.b * length * count) / total));
    return saturated * Math.log((documents - frequency + 0.5) / (frequency + 0.5));
  }

  #combine(features: Map<string, number>): void {
    if (this.#rules.combinations.length === 0) return;
    const singles = [...features];
    for (const { left, right, type, act } of this.#rules.combinations) {
      const rights = singles.filter(([name]) => right(name));
      for (const [first, a] of singles.filter(([name]) => left(name))) {
        // Both operations are symmetric, so a pair counts once.
        for (const [second, b] of rights)
          if (first !== second && !features.has(`${second}&${first}/${type}`))
            features.set(`${first}&${second}/${type}`, act(a, b));
        checkCount(features.size);
      }
    }
  }

  #hashed(features: Map<string, number>): Map<string, number> {
    const size = this.#rules.hashMaxSize;
    if (size === undefined) return features;
    const buckets = new Map<string, number>();
    for (const [name, value] of features) {
      const bucket = String(hashText(name) % size);
      buckets.set(bucket, (buckets.get(bucket) ?? 0) + value);
    }
    return buckets;
  }
}
