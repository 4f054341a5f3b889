import Type from "typebox";
import { sliceRows } from "../data/matrix.js";
import { InputError, preview } from "../errors.js";
import type { Screened, Stage } from "../pipeline/contracts.js";
import { AFRESH, hideRows } from "../pipeline/screening.js";
import type { SeriesRows } from "../pipeline/split.js";
import { definePart } from "../spec/define.js";
import { DAY } from "../time/duration.js";
import { instantOf } from "../time/local-times.js";
import { Zone } from "../time/zone.js";
import { type KnownRange, knownRangeSchema, problemOf, ruleOptions } from "./options.js";

interface Range extends Pick<KnownRange, "key" | "kind"> {
  start: number;
  /** The first time after it. */
  stop: number;
}

function toRange({ start, end = start, key, kind = "ignore" }: KnownRange, zone: Zone): Range {
  const read = (given: string | number): number => {
    const time = instantOf(given, zone);
    if (Number.isNaN(time))
      throw new InputError(`${preview(given)} is no time. Write one such as 2024-06-10 or 2024-06-10T14:30.`);
    return time;
  };
  const isDate = /^\d{4}-\d\d-\d\d$/.test(String(end));
  const stop = isDate ? zone.fromLocal(zone.toLocal(read(end)) + DAY) : read(end) + 1e-3;
  if (stop <= read(start))
    throw new InputError(`the range from ${start} to ${end} ends before it starts. Swap the two, or mend one.`);
  return { start: read(start), stop, key, kind };
}

function appliesTo({ key, labels = {} }: SeriesRows, wanted: string | undefined): boolean {
  if (!wanted || wanted === key) return true;
  return Object.entries(labels).some(([name, value]) => wanted === value || wanted === `${name}=${value}`);
}

/** Cuts the rows at each new normal. Each piece has a detector of its own. */
function byNormal(
  part: SeriesRows,
  times: Float64Array,
  starts: readonly number[],
): { piece: SeriesRows; since?: number }[] {
  if (starts.length === 0) return [{ piece: part }];
  const sinceAt = (row: number): number | undefined => starts.findLast((start) => start <= times[row]);
  const rows = part.rows ?? Int32Array.from(times.keys());
  const cuts = [...times.keys()].filter((row) => row === 0 || sinceAt(row) !== sinceAt(row - 1));
  return cuts.map((from, i) => ({
    piece: { ...part, rows: rows.subarray(from, cuts[i + 1]), data: sliceRows(part.data, from, cuts[i + 1]) },
    since: sinceAt(from),
  }));
}

function screen(part: SeriesRows, all: readonly Range[]): Screened[] {
  const { times } = part.data;
  if (!times) throw new InputError("Rows need times to be matched with known ranges. Name their column with --time.");
  const ranges = all.filter(({ key }) => appliesTo(part, key));
  const starts = ranges.flatMap(({ kind, start }) => (kind === "new-normal" ? start : []));
  const ignored = ranges.filter(({ kind }) => kind === "ignore");
  const isIgnored = (time: number): boolean => ignored.some(({ start, stop }) => time >= start && time < stop);
  return byNormal(part, times, starts).map(({ piece, since }) => {
    const own = piece.data.times as Float64Array;
    const { seen, reveal } = hideRows(piece, (row) => isIgnored(own[row]));
    const key = since === undefined ? part.key : `${part.key} ${AFRESH}${new Date(since).toISOString()})`.trim();
    return {
      seen: { ...seen, key },
      reveal(result) {
        const { scored, ...rest } = reveal(result);
        // Rows that are absent during planned work are no news.
        const gaps = scored.gaps?.filter(({ start, end }) => !(isIgnored(start) && isIgnored(end)));
        return { ...rest, key: part.key, scored: { ...scored, gaps } };
      },
    };
  });
}

/**
 * What the user knows and the data does not say: stretches to ignore, and changes that are there to stay.
 *
 * @example
 * Known({ ranges: [{ start: "2024-03-04", end: "2024-03-10", key: "s1" }, { start: "2024-10-01", kind: "new-normal" }] });
 */
export const Known = definePart({
  type: "Known",
  kind: "stage",
  description: "Ranges of time that are neither flagged nor learnt, and times from which a series is learnt afresh.",
  options: Type.Object({
    ranges: Type.Array(knownRangeSchema, {
      default: [],
      description: "Each has a start, and may have an end, a key and a kind.",
    }),
    zone: ruleOptions.properties.zone,
  }),
  check: ({ ranges, zone }) => problemOf(() => ranges.map((range) => toRange(range, Zone.of(zone)))),
  create({ ranges, zone }): Stage {
    const all = ranges.map((range) => toRange(range, Zone.of(zone))).sort((a, b) => a.start - b.start);
    return { open: () => ({ screen: (part) => screen(part, all) }) };
  },
});
