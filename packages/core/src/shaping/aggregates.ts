// How a bucket's rows become one.
import { quantile } from "../stats/summary.js";

export const AGGREGATE_PATTERN = "^(count|sum|mean|min|max|first|last|median|p\\d\\d?(\\.\\d+)?)$";

/** What is known of one column within a bucket. */
export interface Tally {
  /** Of the values that are not missing. */
  count: number;
  value: number;
  /** For `first` and `last`: when the value came. */
  time?: number;
  /** For quantiles. */
  values?: number[];
}

export interface Aggregate {
  /** Whether it grows with the number of rows, so that an empty bucket is 0 and a partial one is too low. */
  isTotal: boolean;
  add(tally: Tally, value: number, time: number): void;
  result(tally: Tally): number;
}

const keptValue = ({ value }: Tally): number => value;

function addUp(tally: Tally, value: number): void {
  tally.value += value;
}

function choosing(prefers: (tally: Tally, value: number, time: number) => boolean): Aggregate {
  return {
    isTotal: false,
    result: keptValue,
    add(tally, value, time) {
      if (tally.count > 0 && !prefers(tally, value, time)) return;
      tally.value = value;
      tally.time = time;
    },
  };
}

function quantileAt(share: number): Aggregate {
  return {
    isTotal: false,
    result: ({ values = [] }) => quantile(values, share),
    add(tally, value) {
      tally.values ??= [];
      tally.values.push(value);
    },
  };
}

const NAMED: Record<string, Aggregate> = {
  count: { isTotal: true, add: addUp, result: keptValue },
  sum: { isTotal: true, add: addUp, result: keptValue },
  mean: { isTotal: false, add: addUp, result: ({ value, count }) => value / count },
  min: choosing((tally, value) => value < tally.value),
  max: choosing((tally, value) => value > tally.value),
  first: choosing((tally, _, time) => time < (tally.time as number)),
  last: choosing((tally, _, time) => time >= (tally.time as number)),
  median: quantileAt(0.5),
};

/** `name` matches `AGGREGATE_PATTERN`. */
export function aggregateNamed(name: string): Aggregate {
  return NAMED[name] ?? quantileAt(Number(name.slice(1)) / 100);
}
