/** The value itself, the size of its step from the last one, or what is left of it by the season. */
export type Signal = "value" | "step" | "rest";

/** One way in which the newest rows can be unlike all before them. */
export interface Lookout {
  signal: Signal;
  /** The signal is averaged over this many rows, or with `median` its median is taken. */
  block: number;
  median?: boolean;
  /** How many blocks make a pattern whose nearest earlier match is measured. 0 measures how far one is out of range. */
  blocks: number;
  /** Which nearest match; with 0 blocks, above 1 means the recent range and not the whole. */
  rank: number;
  weight: number;
}

export const LOOKOUTS: Lookout[] = [
  { signal: "rest", block: 1, blocks: 0, rank: 1, weight: 1.82 },
  { signal: "rest", block: 1, blocks: 1, rank: 1, weight: 1.12 },
  { signal: "rest", block: 4, blocks: 2, rank: 3, weight: 0.93 },
  { signal: "rest", block: 16, median: true, blocks: 1, rank: 3, weight: 0.79 },
  { signal: "rest", block: 64, blocks: 1, rank: 1, weight: 1.39 },
  { signal: "step", block: 16, blocks: 1, rank: 1, weight: 0.4 },
  { signal: "step", block: 64, blocks: 1, rank: 1, weight: 1.58 },
  { signal: "step", block: 64, blocks: 1, rank: 3, weight: 0.89 },
  { signal: "step", block: 64, blocks: 2, rank: 1, weight: 1.13 },
  { signal: "value", block: 1, blocks: 0, rank: 1, weight: 1.07 },
  { signal: "value", block: 1, blocks: 1, rank: 3, weight: 0.87 },
  { signal: "value", block: 4, blocks: 8, rank: 1, weight: 0.5 },
  { signal: "value", block: 16, median: true, blocks: 2, rank: 3, weight: 2.07 },
];

export const SETTINGS = {
  /** Rows in which a lookout's record fades to 1/e. */
  recordLife: 870,
  /** What is added to the record: shares of the lookout's mean, and of the column's range and spread. */
  meanShare: 0.36,
  rangeShare: 0.0122,
  spreadShare: 0.0477,
  /** The share of a pattern's rows for which its novelty is kept out of the record. */
  delay: 0.3,
  /** A lookout counts up to this many times its record. */
  cap: 3,
  /** The blend that scores 1 and opens an incident. For `coolDown` rows, only one `rise` times as high scores in full. */
  opens: 0.357,
  coolDown: 115,
  rise: 2.11,
  /** The blend that a jump needs where the noise is wild. */
  novelJump: 0.5,
  /** The blend of the lookouts of more than one row that raises an alarm. */
  slowUnit: 0.76,
};
