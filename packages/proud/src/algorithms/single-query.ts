// Toliopoulos, Gounaris, Tsichlas, Papadopoulos and Sampaio (2020), "Continuous outlier mining of streaming data in Flink".
import type { Detection, Workload } from "../contracts.js";
import { Counter, meet } from "./neighbours.js";
import { append, outliersAmong, type Point, pointsOf, type Tally, takeExpired } from "./points.js";
import { MTree, type RangeIndex } from "./range-index.js";

/**
 * The first stage of naive and advanced. Every partition gets the whole slide but keeps only its own points, so each
 * pair is seen in one partition only, and the second stage must add up what they all saw.
 */
export function replicated({ queries: [{ W, R, k }] }: Workload, index: RangeIndex<Point<Counter>>): Detection {
  const held: Point<Counter>[] = [];
  return {
    step(slide) {
      const { end } = slide;
      for (const point of takeExpired(held, end - W)) index.remove(point);
      const arrivals = pointsOf<Counter>(slide);
      for (const point of arrivals.filter(({ owned }) => owned)) {
        point.neighbours = new Counter(end, k);
        index.add(point);
        held.push(point);
      }
      const sightings: number[] = [];
      const gains = new Map<Point<Counter>, number>();
      for (const point of arrivals) {
        const seen = new Counter(end, k);
        index.within(point, R, (other) => {
          seen.add(other.end);
          if (other.end < end && other.neighbours) gains.set(other, (gains.get(other) ?? 0) + 1);
          meet(other, end, 0);
        });
        if (seen.later > 0) sightings.push(end, point.place, end, seen.later);
        for (let i = 0; i < seen.earlier.length && !seen.safe; i = seen.earlier.lastIndexOf(seen.earlier[i]) + 1) {
          sightings.push(end, point.place, seen.earlier[i], seen.earlier.lastIndexOf(seen.earlier[i]) + 1 - i);
        }
      }
      for (const [point, gain] of gains) sightings.push(point.end, point.place, end, gain);
      return { ids: Array.from(slide.ids), sightings };
    },
  };
}

/** One M-tree per partition. Replicas stay for the whole window, so an owned point meets all its neighbours here. */
export function advancedExtended(workload: Workload): Detection {
  const [{ W, R, k }] = workload.queries;
  const index = new MTree<Point<Counter>>(workload.distance);
  const window: Point<Counter>[] = [];
  return {
    step(slide, due) {
      for (const point of takeExpired(window, slide.end - W)) index.remove(point);
      for (const point of pointsOf<Counter>(slide)) {
        if (point.owned) point.neighbours = new Counter(point.end, k);
        index.within(point, R, (other, gap) => {
          meet(point, other.end, gap);
          meet(other, point.end, gap);
        });
        index.add(point);
        window.push(point);
      }
      return outliersAmong(window, slide.end, due, workload);
    },
  };
}

/** The neighbours that a point has found in the slices it has searched, as far as they have not expired. */
class Findings implements Tally {
  count = 0;
  /** The end of the newest slice that it has searched. */
  searchedTo = -Infinity;

  tally(_start: number, counts: Int32Array): void {
    counts[0] += this.count;
  }
}

interface Slice {
  end: number;
  index: MTree<Point<Findings>>;
  /** The points that found neighbours here, and how many. They lose them when the slice expires. */
  triggers: [Point<Findings>, number][];
}

/** One M-tree per slide. A point searches only until it has k neighbours, and goes on when it falls short. */
export function slicing(workload: Workload): Detection {
  const [{ W, R, k }] = workload.queries;
  const slices: Slice[] = [];
  let outliers: Point<Findings>[] = [];
  const search = (point: Point<Findings>, findings: Findings, slice: Slice): void => {
    let found = 0;
    slice.index.within(point, R, () => found++);
    findings.count += found;
    findings.searchedTo = Math.max(findings.searchedTo, slice.end);
    if (found > 0 && slice.end < point.end) slice.triggers.push([point, found]);
  };
  return {
    step(slide, due) {
      const { end } = slide;
      const short = new Set(outliers);
      for (const [point, lost] of takeExpired(slices, end - W).flatMap(({ triggers }) => triggers)) {
        (point.neighbours as Findings).count -= lost;
        short.add(point);
      }
      const arrivals = pointsOf<Findings>(slide);
      const index = new MTree<Point<Findings>>(workload.distance);
      for (const point of arrivals) index.add(point);
      if (arrivals.length > 0) slices.push({ end, index, triggers: [] });
      outliers = [...short].filter((point) => point.end > end - W);
      for (const point of outliers) {
        const findings = point.neighbours as Findings;
        for (const slice of slices)
          if (slice.end > findings.searchedTo && findings.count < k) search(point, findings, slice);
      }
      const owned = arrivals.filter((point) => point.owned);
      for (const point of owned) {
        point.neighbours = new Findings();
        for (let i = slices.length - 1; i >= 0 && point.neighbours.count < k; i--)
          search(point, point.neighbours, slices[i]);
      }
      append(outliers, owned);
      outliers = outliers.filter((point) => (point.neighbours as Findings).count < k);
      return outliersAmong(outliers, end, due, workload);
    },
  };
}
