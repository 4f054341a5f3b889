// Scored rows as the long tables that time series databases keep: one series for each key and feature.
import type { Labels, ScoredBlock } from "@tsad/core";

export const FIGURES = ["value", "expected", "lower", "upper", "score"] as const;
export type Figure = (typeof FIGURES)[number];

export interface ScoredColumn {
  key: string;
  labels: Labels;
  feature: string;
  /** The series' rows of the block. */
  rows: number[];
  /** NaN where it is not known. */
  figure(name: Figure, row: number): number;
}

export function* scoredColumns(block: ScoredBlock): Generator<ScoredColumn> {
  const { data, keys, scored, bands } = block;
  const byKey = new Map<string, number[]>();
  for (let row = 0; row < data.rows; row++) {
    const key = keys?.[row] ?? "";
    if (!byKey.get(key)?.push(row)) byKey.set(key, [row]);
  }
  for (let column = 0; column < data.width; column++) {
    const feature = data.names?.[column] ?? `x${column}`;
    const band = bands?.find((each) => each.feature === feature);
    // With `wide`, each column has a score of its own.
    const scores = scored.extras[`${feature}_score`] ?? scored.scores;
    const figure = (name: Figure, row: number): number => {
      if (name === "value") return data.values[row * data.width + column];
      return name === "score" ? scores[row] : (band?.[name][row] ?? Number.NaN);
    };
    for (const [key, rows] of byKey)
      yield { key, labels: block.labelsOf?.(rows[0]) ?? (key === "" ? {} : { key }), feature, rows, figure };
  }
}
