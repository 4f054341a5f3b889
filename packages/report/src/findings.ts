// What a report says before its charts.
import type { AnomalyEvent } from "@tsad/core";
import type { EventColumn } from "./event-table.js";
import { formatCount } from "./format.js";

export interface Counts {
  rows: number;
  flagged: number;
  unscored: number;
  events: number;
  series: number;
  seriesWithEvents: number;
}

export function summaryOf({ rows, flagged, unscored, events, series, seriesWithEvents }: Counts): string {
  const found = `${events === 0 ? "No events" : formatCount(events, "event")} in ${formatCount(rows, "row")}`;
  return [
    `${found}${flagged > 0 ? `, with ${formatCount(flagged, "row")} flagged` : ""}.`,
    series > 1 && events > 0 && `They are in ${seriesWithEvents} of ${series} series.`,
    unscored > 0 &&
      `${formatCount(unscored, "row")} had no score, for a missing value or a detector that was not ready.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Which series, when, what and why. */
export function sentenceOf(event: AnomalyEvent, columns: readonly EventColumn[]): string {
  const { key, start, end, feature, value, expected, reason } = Object.fromEntries(
    columns.map(({ heading, text }) => [heading, text(event)]),
  );
  const subject = [...new Set([key, feature])].filter(Boolean).join(", ");
  const what = `${reason || "anomaly"} ${start === end ? `at ${start}` : `from ${start} to ${end}`}`;
  const figures = value && `, with a value of ${value}${expected && ` where ${expected} was expected`}`;
  return `${subject && `${subject.slice(0, 200)}: `}${what}${figures}.`;
}
