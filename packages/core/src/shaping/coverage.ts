// An input begins and ends where it was cut, so its first and last buckets may lack rows. Their neighbours tell.
import { quantile } from "../stats/summary.js";

/** How long after a bucket's start its first row came, and how long before its end the last, in any series. */
export type Margins = [lead: number, lag: number];

/** Plain data. */
export interface Coverage {
  /** The first bucket that had a row, and the latest. */
  first: number;
  last: number;
  /** Of the buckets near those two. */
  margins: Map<number, Margins>;
}

const NEIGHBOURS = 30;
/** The share of a bucket that may lack rows beyond what is usual. */
const SLACK = 0.02;

const isNearEnds = ({ first, last }: Coverage, index: number): boolean =>
  index <= first + NEIGHBOURS || index >= last - NEIGHBOURS;

export function noteMargins(coverage: Coverage, index: number, [lead, lag]: Margins): void {
  const { margins } = coverage;
  if (!isNearEnds(coverage, index)) return;
  const known = margins.get(index) ?? [lead, lag];
  margins.set(index, [Math.min(known[0], lead), Math.min(known[1], lag)]);
  if (margins.size > 4 * NEIGHBOURS)
    for (const old of margins.keys()) if (!isNearEnds(coverage, old)) margins.delete(old);
}

/** Whether the first bucket's rows begin later than is usual, or the last one's end sooner. */
export function isCutShort(coverage: Coverage, end: "first" | "last", size: number): boolean {
  const index = coverage[end];
  const side = end === "first" ? 0 : 1;
  const own = coverage.margins.get(index)?.[side] ?? 0;
  const others = [...coverage.margins]
    .filter(([other]) => other !== index && Math.abs(other - index) <= NEIGHBOURS)
    .map(([, margins]) => margins[side]);
  return own > (others.length > 0 ? quantile(others, 0.9) : 0) + SLACK * size;
}
