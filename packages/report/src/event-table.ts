import { type AnomalyEvent, type RowPosition, Zone } from "@tsad/core";
import { formatNumber, formatTime } from "./format.js";

/** The highest-scoring events of a stream, in bounded memory. */
export class StrongestEvents {
  #events: AnomalyEvent[] = [];

  constructor(private readonly most: number) {}

  /** The highest score first. */
  get events(): AnomalyEvent[] {
    this.#events = this.#events.sort((a, b) => b.score - a.score || a.start.row - b.start.row).slice(0, this.most);
    return [...this.#events];
  }

  add(events: readonly AnomalyEvent[]): void {
    for (const event of events) if (this.#events.push(event) > 2 * this.most + 100) this.#events = this.events;
  }
}

/** @internal */
export function inInputOrder(events: readonly AnomalyEvent[]): AnomalyEvent[] {
  return events.toSorted((a, b) => a.start.time - b.start.time || a.start.row - b.start.row);
}

/** Where a moment lies on a chart: its time, the number in a column of steps, or its row. */
export function positionOf({ row, time }: RowPosition, dated: boolean): number {
  return Number.isNaN(time) ? row : dated ? time : time / 1000;
}

export interface EventColumn {
  heading: string;
  numeric?: boolean;
  text(event: AnomalyEvent): string;
}

/** The columns that the terminal and the report share. @internal */
export function eventColumns(dated: boolean): EventColumn[] {
  return eventColumnsIn(undefined, dated);
}

/** The same, with times as the clocks of a zone show them. @internal */
export function eventColumnsIn(zone: string | undefined, dated: boolean): EventColumn[] {
  const place = (moment: RowPosition): string =>
    dated
      ? formatTime(Zone.of(zone).toLocal(moment.time))
      : Number.isNaN(moment.time)
        ? `row ${moment.row}`
        : String(moment.time / 1000);
  return [
    { heading: "key", text: ({ key }) => key },
    { heading: "start", text: ({ start }) => place(start) },
    { heading: "end", text: ({ end }) => place(end) },
    { heading: "rows", numeric: true, text: ({ flaggedRows }) => String(flaggedRows) },
    { heading: "score", numeric: true, text: ({ score }) => formatNumber(score, 3) },
    { heading: "feature", text: ({ blame }) => blame[0]?.feature ?? "" },
    { heading: "value", numeric: true, text: ({ blame }) => formatNumber(blame[0]?.value) },
    { heading: "expected", numeric: true, text: ({ expected }) => formatNumber(expected) },
    { heading: "reason", text: ({ reason }) => reason ?? "" },
  ];
}

/** @internal */
export function usedColumns(columns: EventColumn[], events: readonly AnomalyEvent[]): EventColumn[] {
  return columns.filter(({ text }) => events.some((event) => text(event) !== ""));
}
