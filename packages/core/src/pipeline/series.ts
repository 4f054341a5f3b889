// From series back to blocks.
import { BAND_FIELDS, bandOf, type FeatureBand } from "../detector/band.js";
import { extraColumn, scatter, unscored } from "../detector/results.js";
import type { Block, ScoredBlock, SeriesPart } from "./contracts.js";
import type { Splitting } from "./split.js";

/** A row of a wide input takes its highest score and is flagged if any column is. Each column's score is an extra. */
function mergeColumns(series: readonly SeriesPart[], total: number): ScoredBlock["scored"] {
  const merged = unscored(total);
  for (const { rows, data, scored } of series) {
    const own = extraColumn(merged, `${data.names?.[0]}_score`);
    for (let i = 0; i < data.rows; i++) {
      const row = rows ? rows[i] : i;
      own[row] = scored.scores[i];
      merged.labels[row] = Math.max(merged.labels[row], scored.labels[i]);
      if (Number.isNaN(own[row]) || own[row] <= merged.scores[row]) continue;
      merged.scores[row] = own[row];
      merged.thresholds[row] = scored.thresholds[i];
    }
  }
  return merged;
}

function spread(values: Float64Array, rows: Int32Array, into: Float64Array): void {
  for (let i = 0; i < rows.length; i++) into[rows[i]] = values[i];
}

/** The series' bands on all rows, by the name of their feature. */
function mergeBands(series: readonly SeriesPart[], total: number): FeatureBand[] {
  const merged = new Map<string, FeatureBand>();
  const unknown = (): Float64Array => new Float64Array(total).fill(Number.NaN);
  for (const { rows, scored, features } of series) {
    const band = bandOf(scored);
    if (!band) continue;
    for (const [j, feature] of features.entries()) {
      if (!rows) {
        merged.set(feature, { feature, expected: band.expected[j], lower: band.lower[j], upper: band.upper[j] });
        continue;
      }
      const all = merged.get(feature) ?? { feature, expected: unknown(), lower: unknown(), upper: unknown() };
      merged.set(feature, all);
      for (const field of BAND_FIELDS) spread(band[field][j], rows, all[field]);
    }
  }
  return [...merged.values()];
}

function mergeKeys(series: readonly SeriesPart[], total: number): ScoredBlock["scored"] {
  const merged = unscored(total);
  for (const { rows, scored } of series) {
    if (!rows) return scored;
    scatter(scored, rows, merged);
  }
  return merged;
}

/** Puts the series' results back on the blocks' rows. */
export function joinSeries(
  blocks: readonly Block[],
  series: readonly SeriesPart[],
  { wide }: Splitting,
): ScoredBlock[] {
  const total = blocks.reduce((sum, block) => sum + block.data.rows, 0);
  const { scores, labels, thresholds, extras } = (wide ? mergeColumns : mergeKeys)(series, total);
  const allBands = mergeBands(series, total);
  let end = 0;
  return blocks.map((block) => {
    const start = end;
    end += block.data.rows;
    const scored = {
      scores: scores.subarray(start, end),
      labels: labels.subarray(start, end),
      thresholds: thresholds.subarray(start, end),
      extras: Object.fromEntries(Object.entries(extras).map(([name, values]) => [name, values.subarray(start, end)])),
    };
    const bands = allBands.map(({ feature, expected, lower, upper }) => ({
      feature,
      expected: expected.subarray(start, end),
      lower: lower.subarray(start, end),
      upper: upper.subarray(start, end),
    }));
    return { ...block, scored, bands };
  });
}
