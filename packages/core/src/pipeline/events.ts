import { type Explanation, type Gap, MISSING, OUTLIER, type Reason, type Scored } from "../detector/results.js";
import type { SeriesPart } from "./contracts.js";

export interface RowPosition {
  /** The row of the input, from 0. */
  row: number;
  /** Milliseconds since 1970; NaN where rows have no time. */
  time: number;
}

export interface Blame {
  feature: string;
  share: number;
  /** Its value at the peak. */
  value: number;
}

/** A run of flagged rows in one series. `start` and `end` are both inside it. */
export interface AnomalyEvent extends Pick<Explanation, "reason" | "expected"> {
  /** Empty when the input is one series. */
  key: string;
  start: RowPosition;
  end: RowPosition;
  peak: RowPosition;
  /** The score at the peak. */
  score: number;
  flaggedRows: number;
  /** The features most to blame at the peak, the largest share first. */
  blame: Blame[];
}

const MOST_BLAMED = 5;
/** The reasons that a longer event may outgrow. */
const PASSING: readonly (string | undefined)[] = [
  "spike",
  "dip",
  "level shift up",
  "level shift down",
] satisfies Reason[];

export function account(
  { scored, features, data }: SeriesPart,
  index: number,
): Pick<AnomalyEvent, "blame" | "reason" | "expected"> {
  const { shares = [], reason, expected } = scored.explain(index) ?? {};
  const ranked = [...shares.keys()].filter((j) => shares[j] > 0).sort((a, b) => shares[b] - shares[a]);
  const blame = ranked.slice(0, MOST_BLAMED).map((j) => {
    const column = data.names?.indexOf(features[j]) ?? j;
    return {
      feature: features[j],
      share: shares[j],
      value: data.values[index * data.width + (column < 0 ? j : column)],
    };
  });
  const banded = scored.expected?.[ranked[0]]?.[index] ?? Number.NaN;
  return { blame, reason, expected: expected ?? (Number.isNaN(banded) ? undefined : banded) };
}

/** NaN where the detector expects no value. */
function deviation(part: SeriesPart, index: number): number {
  const { blame, expected = Number.NaN } = account(part, index);
  return Math.abs(blame[0]?.value - expected);
}

/** Absent rows, as an event between the rows around them. It flags neither, and scores as a threshold of 1 would. */
function noData({ key, rows }: SeriesPart, { row, start, end }: Gap & { row: number }, firstRow: number): AnomalyEvent {
  const after = firstRow + (rows ? rows[row] : row);
  const before = rows ? firstRow + rows[Math.max(0, row - 1)] : Math.max(0, after - 1);
  const first = { row: before, time: start };
  const last = { row: after, time: end };
  return { key, start: first, end: last, peak: first, score: 1, flaggedRows: 0, blame: [], reason: "no data" };
}

/** An event that has not ended, and how many normal rows have followed it. */
export interface OpenEvent {
  event: AnomalyEvent;
  quiet: number;
}

/** Merges flagged rows into events across blocks. An unscored row neither ends an event nor extends it. */
export class EventMerger {
  /** By key. Whoever saves a stream to resume it saves these too. */
  readonly open = new Map<string, OpenEvent>();

  /** `gap` is how many normal rows an event may contain in a row. */
  constructor(private readonly gap = 0) {}

  /** Gives the events that ended. `firstRow` is the row of the input at which the part's block starts. */
  push(part: SeriesPart, firstRow = 0): AnomalyEvent[] {
    const { key, rows, data, scored } = part;
    const ended: AnomalyEvent[] = [];
    let current = this.open.get(key);
    let peak = -1;
    let latest = -1;
    let furthest: number | undefined;
    // Explaining can be costly, so it waits until the peak within this part is known.
    const explainPeak = (event: AnomalyEvent): void => {
      if (peak >= 0) Object.assign(event, account(part, peak));
      peak = -1;
      // A stream learns only in time that a spike has lasted, so the latest row names the event.
      const later = latest >= 0 && PASSING.includes(event.reason) ? scored.explain(latest)?.reason : undefined;
      if (later && later !== "spike" && later !== "dip") event.reason = later;
      latest = -1;
    };
    for (let i = 0; i < data.rows; i++) {
      if (scored.labels[i] === OUTLIER) {
        const here = { row: firstRow + (rows ? rows[i] : i), time: data.times?.[i] ?? Number.NaN };
        current ??= {
          event: { key, start: here, end: here, peak: here, score: -Infinity, flaggedRows: 0, blame: [] },
          quiet: 0,
        };
        const { event } = current;
        current.quiet = 0;
        event.end = here;
        event.flaggedRows++;
        latest = i;
        if (scored.scores[i] > event.score) {
          [event.score, event.peak, peak, furthest] = [scored.scores[i], here, i, undefined];
        } else if (scored.scores[i] === event.score && peak >= 0) {
          // Of rows that share the top score, the one furthest from its expected value shows the event best.
          furthest ??= deviation(part, peak);
          const own = Number.isNaN(furthest) ? furthest : deviation(part, i);
          if (own > furthest) [event.peak, peak, furthest] = [here, i, own];
        }
      } else if (current && scored.labels[i] !== MISSING && ++current.quiet > this.gap) {
        explainPeak(current.event);
        ended.push(current.event);
        current = undefined;
      }
    }
    if (current) explainPeak(current.event);
    if (current) this.open.set(key, current);
    else this.open.delete(key);
    if (!scored.gaps) return ended;
    const absences = scored.gaps.map((gap) => noData(part, gap, firstRow));
    return [...ended, ...absences].sort((a, b) => a.end.time - b.end.time);
  }

  /** Ends the events that are still open. */
  flush(): AnomalyEvent[] {
    const events = [...this.open.values()].map(({ event }) => event);
    this.open.clear();
    return events;
  }
}

/** The events of one scored series. Pass `data` and `features` to have times and blame. */
export function findEvents(
  scored: Scored,
  { data, features = data?.names ?? [], gap }: Partial<Pick<SeriesPart, "data" | "features">> & { gap?: number } = {},
): AnomalyEvent[] {
  const merger = new EventMerger(gap);
  const rows = data ?? { rows: scored.scores.length, width: 0, values: new Float64Array(0) };
  const named = features.length > 0 ? scored : { ...scored, explain: () => undefined };
  return [...merger.push({ key: "", data: rows, features, scored: named }), ...merger.flush()];
}
