import { knownOptions, lowerBound } from "@tsad/core";
import type { Areas } from "./curves.js";
import { type Binary, checkWholeNumber, readLabels, readScores } from "./inputs.js";
import { type Interval, runsOf } from "./intervals.js";

export const DEFAULT_VUS_WINDOW = 100;

export interface VusOptions {
  /** The widest tolerance, in rows, half of it on each side of an event. Usually the series' period. */
  window?: number;
  /** How many thresholds, evenly spaced by rank, trace each curve. */
  thresholds?: number;
}

/** Thresholds from the highest down. A row's level is the first of them that flags it. */
interface Ladder {
  flagged: Float64Array;
  levelOf(row: number): number;
}

function ladderOf(scores: Float64Array, count: number): Ladder {
  const sorted = scores.slice().sort();
  const last = sorted.length - 1;
  const step = last / (count - 1);
  // Negated, so that they ascend.
  const cutoffs = Float64Array.from({ length: count }, (_, i) =>
    i === count - 1 ? -sorted[0] : -sorted[last - Math.floor(i * step)],
  );
  return {
    flagged: cutoffs.map((cutoff) => sorted.length - lowerBound(sorted, -cutoff)),
    levelOf: (row) => lowerBound(cutoffs, -scores[row]),
  };
}

/** The normal rows at one distance from their nearest event, each with its distance from the second nearest. */
type Ring = { levels: number[]; seconds: number[] };

function ringsAround(events: Interval[], rows: number, reach: number, { levelOf }: Ladder): Ring[] {
  const rings = Array.from({ length: reach + 1 }, (): Ring => ({ levels: [], seconds: [] }));
  const lastRow = (i: number): number => (i >= 0 ? events[i][1] - 1 : -Infinity);
  const firstRow = (i: number): number => (i < events.length ? events[i][0] : Infinity);
  for (let gap = 0; gap <= events.length; gap++) {
    const [before, after] = [lastRow(gap - 1), firstRow(gap)];
    for (let row = Math.max(0, before + 1); row < Math.min(rows, after); row++) {
      const nearest = Math.min(row - before, after - row);
      if (nearest > reach) {
        row = after - reach - 1;
        continue;
      }
      const second = Math.min(Math.max(row - before, after - row), row - lastRow(gap - 2), firstRow(gap + 1) - row);
      rings[nearest].levels.push(levelOf(row));
      rings[nearest].seconds.push(second);
    }
  }
  return rings;
}

/** Counts, by the level that first finds them, the regions that events form when widened by `half` on each side. */
function countRegions(events: Interval[], firstLevels: Int32Array, half: number, found: Float64Array): number {
  let regions = 0;
  let level = found.length;
  found.fill(0);
  for (let i = 0; i < events.length; i++) {
    level = Math.min(level, firstLevels[i]);
    if (i + 1 < events.length && events[i][1] + half > events[i + 1][0] - half) continue;
    found[level]++;
    regions++;
    level = found.length;
  }
  return regions;
}

/**
 * Volumes under the ROC and PR surfaces, as TSB-AD computes them: areas averaged over every tolerance up to `window`.
 * Each tolerance visits only the rows near an event, after one sort. NaN unless both classes occur.
 * @see Paparrizos et al. (2022), "Volume Under the Surface", PVLDB 15(11)
 */
export function vus(labels: Binary, scores: ArrayLike<number>, options: VusOptions = {}): Areas {
  const { window = DEFAULT_VUS_WINDOW, thresholds = 250 } = knownOptions("vus", options, ["window", "thresholds"], {
    slidingWindow: "window",
    thre: "thresholds",
  });
  checkWholeNumber("The VUS window", window, 0, 1e6);
  checkWholeNumber("The number of thresholds", thresholds, 2, 1e6);
  const rows = labels.length;
  const events = runsOf(readLabels(labels));
  const ranked = readScores(scores, rows);
  const positives = events.reduce((sum, [start, end]) => sum + end - start, 0);
  if (positives === 0 || positives === rows) return { roc: Number.NaN, pr: Number.NaN };

  const ladder = ladderOf(ranked, thresholds);
  const rings = ringsAround(events, rows, window >> 1, ladder);
  const [inside, nearby, found] = [0, 1, 2].map(() => new Float64Array(thresholds));
  const firstLevels = new Int32Array(events.length).fill(thresholds);
  const include = (event: number, row: number): number => {
    const level = ladder.levelOf(Math.max(0, Math.min(rows - 1, row)));
    firstLevels[event] = Math.min(firstLevels[event], level);
    return level;
  };
  for (const [i, [start, end]] of events.entries()) for (let row = start; row < end; row++) inside[include(i, row)]++;

  const volume = { roc: 0, pr: 0 };
  for (let tolerance = 0, regions = 0; tolerance <= window; tolerance++) {
    const half = tolerance >> 1;
    if (tolerance % 2 === 0) {
      for (let i = 0; i < events.length; i++) {
        include(i, events[i][0] - half);
        include(i, events[i][1] - 1 + half);
      }
      regions = countRegions(events, firstLevels, half, found);
    }
    nearby.fill(0);
    for (let distance = 1; distance <= half; distance++) {
      const { levels, seconds } = rings[distance];
      const credit = Math.sqrt(1 - distance / tolerance);
      // Credits from two events always add up to more than the cap of 1.
      for (let i = 0; i < levels.length; i++) nearby[levels[i]] += seconds[i] <= half ? 1 : credit;
    }
    let [hits, credited, regionsFound, lastRecall, lastFallout] = [0, 0, 0, 0, 0];
    for (let level = 0; level < thresholds; level++) {
      hits += inside[level] + nearby[level];
      credited += nearby[level];
      regionsFound += found[level];
      const relevant = positives + credited / 2;
      const recall = (Math.min(1, hits / relevant) * regionsFound) / regions;
      const fallout = (ladder.flagged[level] - hits) / (rows - relevant);
      volume.roc += ((fallout - lastFallout) * (recall + lastRecall)) / 2;
      volume.pr += ((recall - lastRecall) * hits) / ladder.flagged[level];
      lastRecall = recall;
      lastFallout = fallout;
    }
    volume.roc += ((1 - lastFallout) * (1 + lastRecall)) / 2;
  }
  return { roc: volume.roc / (window + 1), pr: volume.pr / (window + 1) };
}
