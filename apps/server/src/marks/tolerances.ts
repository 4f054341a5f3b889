// What "no anomaly" does: departures like the marked one are no longer flagged in its series.
import { argMax, type IncidentSeries, NORMAL, OUTLIER, type Reason, rowOf, type SeriesPart } from "@tsad/core";
import type { Figured } from "../history/figures.js";
import type { Database } from "../store/database.js";

type Departure = Pick<IncidentSeries, "score" | "reason" | "feature" | "value" | "expected" | "lower" | "upper">;

/** A flagged row, with the figures of the feature that is most to blame. */
interface Found extends Departure {
  row: ArrayLike<number>;
}

/** The same thing never comes twice at quite the same size. */
const MARGIN = 1.25;

/** One departure goes through several of these as it lasts. */
const OF_THE_LEVEL: readonly (string | undefined)[] = [
  "spike",
  "dip",
  "level shift up",
  "level shift down",
  "new normal",
  "high value",
  "low value",
] satisfies Reason[];

function kindOf({ reason, value = Number.NaN, expected = Number.NaN }: Departure): string {
  if (reason !== undefined && !OF_THE_LEVEL.includes(reason)) return reason;
  return value > expected ? "up" : value < expected ? "down" : "";
}

/** In widths of that side of the band. Unlike a score, it does not grow while a departure lasts. */
function reachOf({ value = Number.NaN, expected = Number.NaN, lower, upper }: Departure): number {
  const reach = (value - expected) / (((value > expected ? upper : lower) ?? Number.NaN) - expected);
  return Number.isFinite(reach) ? reach : Number.NaN;
}

function isLike(found: Found, marked: Figured): boolean {
  const scores = (found.score ?? 0) / (marked.score ?? 0);
  if (marked.usualOf !== undefined) {
    const { value = 0, expected = 0 } = marked;
    const share = (found.row[marked.usualOf] - expected) / (value - expected);
    // Among several values, only the score shows that no other is further off.
    return share > 0 && share <= MARGIN && (found.row.length === 1 || scores <= MARGIN);
  }
  if (kindOf(found) !== kindOf(marked)) return false;
  if (found.feature !== undefined && marked.feature !== undefined && found.feature !== marked.feature) return false;
  const isOfLevel = ["up", "down"].includes(kindOf(found));
  const reaches = isOfLevel ? reachOf(found) / reachOf(marked) : Number.NaN;
  return (Number.isNaN(reaches) ? scores : reaches) <= MARGIN;
}

function departureAt({ data, features, scored }: SeriesPart, row: number): Found {
  const { shares, reason, expected } = scored.explain(row) ?? {};
  const blamed = shares ? argMax(shares) : -1;
  return {
    row: rowOf(data, row),
    score: scored.scores[row],
    reason,
    feature: features[blamed],
    value: shares && data.values[row * data.width + (data.names?.indexOf(features[blamed]) ?? blamed)],
    expected: expected ?? scored.expected?.[blamed]?.[row],
    lower: scored.lower?.[blamed]?.[row],
    upper: scored.upper?.[blamed]?.[row],
  };
}

/** The departures that people have marked as no anomaly, by source and key. */
export class Tolerances {
  #all: Map<string, Map<string, Figured[]>> | undefined;

  constructor(private readonly database: Database) {}

  /** After the marks have changed. */
  readonly reread = (): void => {
    this.#all = undefined;
  };

  covers(source: string, key: string, found: Found): boolean {
    return this.#of(source, key)?.some((marked) => isLike(found, marked)) ?? false;
  }

  /** Drops the flags that a mark covers. Scores and bands stay as they are. */
  judge(source: string, part: SeriesPart): SeriesPart {
    const { key, scored } = part;
    if (!this.#of(source, key) || !scored.labels.includes(OUTLIER)) return part;
    const labels = scored.labels.map((label, row) =>
      label === OUTLIER && this.covers(source, key, departureAt(part, row)) ? NORMAL : label,
    );
    return { ...part, scored: { ...scored, labels } };
  }

  #of(source: string, key: string): Figured[] | undefined {
    this.#all ??= this.#read();
    return this.#all.get(source)?.get(key);
  }

  #read(): Map<string, Map<string, Figured[]>> {
    const all = new Map<string, Map<string, Figured[]>>();
    const marks = this.database.all<{ source: string; series: string }>(
      "SELECT source, series FROM marks JOIN incident_index ON id = incident WHERE kind = 'no anomaly'",
    );
    for (const { source, series } of marks) {
      const byKey = all.get(source) ?? new Map<string, Figured[]>();
      for (const marked of JSON.parse(series) as Figured[])
        byKey.set(marked.key, [...(byKey.get(marked.key) ?? []), marked]);
      all.set(source, byKey);
    }
    return all;
  }
}
