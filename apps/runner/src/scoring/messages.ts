// What goes between the main thread and one that scores.
import {
  type Explanation,
  type Matrix,
  OUTLIER,
  type Saved,
  type Scored,
  type Scoring,
  type SeriesPart,
  type Spec,
} from "@tsad/core";
import type { Room } from "./room.js";

/** The parts that `--plugin` or a config names, which every thread loads for itself. */
export interface Plugins {
  names: readonly string[];
  directory?: string;
}

export interface ThreadSetup {
  plugins: Plugins;
  spec: Spec;
  /** What new keys start from. */
  template?: Saved;
  room: Room;
}

/** `saved` comes with the first rows of a key whose detector has been on the main thread. */
export interface SentRows {
  key: string;
  data: Matrix;
  saved?: Saved;
}

export type Request = { scoring: Scoring; series: SentRows[] } | { save: string[] };

export type SentResult =
  | {
      scored: Omit<Scored, "explain">;
      features: readonly string[];
      /** By flagged row. */
      explanations?: Map<number, Explanation | undefined>;
      notices?: string[];
    }
  | { error: { name: string; message: string } };

/** A function cannot go to another thread, so each flagged row is explained at once. */
export function toSent({ scored: { explain, ...scored }, features }: SeriesPart, notices: string[]): SentResult {
  let explanations: Map<number, Explanation | undefined> | undefined;
  for (let row = scored.labels.indexOf(OUTLIER); row >= 0; row = scored.labels.indexOf(OUTLIER, row + 1)) {
    explanations ??= new Map();
    explanations.set(row, explain(row));
  }
  return { scored, features, explanations, notices: notices.length > 0 ? notices : undefined };
}
