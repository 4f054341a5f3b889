import type { AnomalyEvent, IncidentSeries, Outcome, Span, Totals, Writer } from "@tsad/core";
import { eventColumnsIn, formatCount, inInputOrder, Sparkline, StrongestEvents, usedColumns } from "@tsad/report";
import { incidentLine } from "./incident-listing.js";
import { print } from "./say.js";
import { formatTable } from "./table.js";

const MOST_SPARKLINES = 6;

export function summaryOf({ rows, flagged, missing, notReady, events, setAside }: Totals, last?: Span): string {
  const unscored = [
    missing > 0 && `${missing} with a missing value`,
    notReady > 0 && `${notReady} before the detector was ready`,
    setAside && `${setAside} set aside by a calendar or as partial buckets`,
  ].filter(Boolean);
  const place =
    last === undefined
      ? `${formatCount(rows, "row")}${flagged > 0 ? ` (${flagged} flagged)` : ""}`
      : `the last ${last} of ${formatCount(rows, "row")}`;
  const found = `${events === 0 ? "No events" : formatCount(events, "event")} in ${place}.`;
  return unscored.length > 0 ? `${found} Unscored rows: ${unscored.join(", ")}.` : found;
}

/** Prints incidents as they change, and each event when it ends unless a group has told of it. For an input that may never end. */
export function liveListing(dated: boolean, zone?: string): Writer {
  const line = (event: AnomalyEvent): string =>
    usedColumns(eventColumnsIn(zone, dated), [event])
      .map(({ heading, text }) => `${heading} ${text(event)}`)
      .join("  ");
  const grouped = new Map<string, readonly IncidentSeries[]>();
  return {
    write({ events, incidents = [], revised = [] }) {
      const groups = [...incidents, ...revised].filter(({ seriesCount }) => seriesCount > 1);
      for (const { id, series } of groups) grouped.set(id, series);
      const told = new Set(events.length > 0 ? [...grouped.values()].flat().map(({ key }) => key) : []);
      const lines = [
        ...events.filter(({ key }) => !told.has(key)).map(line),
        ...incidents.map((each) => incidentLine(each, zone)),
      ];
      for (const { id, status } of groups) if (status === "resolved") grouped.delete(id);
      if (lines.length > 0) print(lines.join("\n"));
    },
  };
}

/** Gathers sparklines and the strongest events, in bounded memory, and prints them at the end. */
export class EventListing implements Writer {
  readonly #sparklines = new Map<string, Sparkline>();
  readonly #strongest: StrongestEvents;
  #count = 0;

  constructor(
    private readonly dated: boolean,
    top: number,
    private readonly zone?: string,
  ) {
    this.#strongest = new StrongestEvents(top);
  }

  write({ series, events }: Outcome): void {
    for (const part of series) {
      if (!this.#sparklines.has(part.key) && this.#sparklines.size < MOST_SPARKLINES)
        this.#sparklines.set(part.key, new Sparkline());
      this.#sparklines.get(part.key)?.add(part);
    }
    this.#strongest.add(events);
    this.#count += events.length;
  }

  close(): void {
    const width = Math.min(100, process.stdout.columns || 100);
    const named = [...this.#sparklines].map(([key, sparkline]) => ({
      name: (key || sparkline.subject).slice(0, 20),
      sparkline,
    }));
    const room = Math.max(10, width - 3 - Math.max(...named.map(({ name }) => name.length)));
    const lines = named.flatMap(({ name, sparkline }) => {
      const { bars, marks } = sparkline.render(room);
      return marks === ""
        ? [[name, bars]]
        : [
            [name, bars],
            ["", marks],
          ];
    });
    print(formatTable(lines));
    const events = inInputOrder(this.#strongest.events);
    if (events.length === 0) return;
    const columns = usedColumns(eventColumnsIn(this.zone, this.dated), events);
    const rows = [
      columns.map(({ heading }) => heading),
      ...events.map((event) => columns.map(({ text }) => text(event))),
    ];
    print(`\n${formatTable(rows, (j) => columns[j].numeric)}\n`);
    if (this.#count > events.length)
      print(`These are the ${events.length} with the highest scores. --top shows more, and --events writes all.`);
  }
}
