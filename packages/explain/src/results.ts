/** A slice, and what it did. */
export interface Cause {
  where: Record<string, string>;
  /**
   * `level`: its sum changed. `rate`: its own ratio changed. `mix`: its weight in the ratio changed, and `value` and
   * `expected` are then its denominator. `appeared` and `vanished`: it had nothing before, or has nothing now.
   */
  change: "level" | "rate" | "mix" | "appeared" | "vanished";
  /** Which column `value` and `expected` speak of: the sum or ratio under study, or the ratio's denominator. */
  of: "measure" | "per";
  value: number;
  expected: number;
  /**
   * Its part of the total's change. That is above 1 if the rest went the other way, and below 0 if this slice did.
   * Where the total is within its usual range, it is the part of all that the causes moved.
   */
  share: number;
}

export interface SliceExplanation {
  /** `slices`: the causes account for it. `everything`: all slices moved together. `nothing`: all is as usual. */
  finding: "slices" | "everything" | "nothing";
  /** Of the total. Over several steps, these and the causes' figures are for all of them together. */
  value: number;
  expected: number;
  /** Whether the total left its usual range, or moved as the causes did. A small slice can go wrong without that. */
  moved: boolean;
  /** Set if the same fault seems to fill much of the history, so that only the calm periods were taken as normal. */
  recurring?: true;
  /** The answer, the largest share first. Usually one slice. */
  causes: Cause[];
  /** The next best slices, each in place of the answer or beside it. With no cause, any that came near to being one. */
  alternatives: Cause[];
}
