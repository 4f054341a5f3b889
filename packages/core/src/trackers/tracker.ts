import Type from "typebox";

/** A statistic of a stream of numbers. Missing values are ignored. */
export interface Tracker {
  push(value: number): void;
  /** NaN until there are enough values. */
  get(): number;
  save(): unknown;
}

export const MAX_WINDOW = 10_000_000;

export function windowSizeOption(size: number): Type.TInteger {
  const description = "How many of the latest values count; 0 means the whole stream.";
  return Type.Integer({ default: size, minimum: 0, maximum: MAX_WINDOW, description });
}
