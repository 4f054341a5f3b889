import { type Incident, type Outcome, type Writer, Zone } from "@tsad/core";
import { formatCount, formatNumber, formatTime } from "@tsad/report";
import { print } from "./say.js";
import { formatTable } from "./table.js";

function place(moment: Incident["end"], zone: string | undefined): string {
  const text = String(moment ?? "");
  return text.endsWith("Z") ? formatTime(Zone.of(zone).toLocal(Date.parse(text))) : text;
}

/** The one series, or how many there are and what they have in common. */
function subjectOf({ seriesCount, series: [worst], labels }: Incident): string {
  if (seriesCount === 1) return worst.key;
  const shared = Object.entries(labels).map(([name, value]) => `${name}=${value}`);
  return `${seriesCount} series${shared.length > 0 ? ` with ${shared.join(", ")}` : ""}`;
}

/** For an input that may never end: an incident when it opens, grows or resolves. */
export function incidentLine(incident: Incident, zone?: string): string {
  const {
    id,
    change,
    severity,
    start,
    end,
    reason,
    series: [{ value, expected }],
  } = incident;
  const parts = [
    `incident ${id} ${change}`,
    severity,
    subjectOf(incident),
    reason,
    `from ${place(start, zone)}`,
    end !== null && `to ${place(end, zone)}`,
    value !== undefined && `value ${formatNumber(value)}`,
    expected !== undefined && `expected ${formatNumber(expected)}`,
    incident.explanation?.summary,
  ];
  return parts.filter(Boolean).join("  ");
}

/** Lists, at the end, the incidents that the table of events does not show: groups of series, and series that stopped. */
export class IncidentListing implements Writer {
  readonly #latest = new Map<string, Incident>();

  constructor(
    private readonly top: number,
    private readonly zone?: string,
  ) {}

  write({ incidents = [], revised = [] }: Outcome): void {
    for (const incident of [...incidents, ...revised]) {
      if (incident.seriesCount > 1 || incident.reason === "no data")
        this.#latest.set(incident.id, { ...incident, series: incident.series.slice(0, 1) });
    }
  }

  close(): void {
    const widest = [...this.#latest.values()].sort((a, b) => b.seriesCount - a.seriesCount).slice(0, this.top);
    if (widest.length === 0) return;
    const rows = widest
      .sort((a, b) => (a.start < b.start ? -1 : Number(a.start > b.start)))
      .map((each) => [
        each.id,
        place(each.start, this.zone),
        place(each.end, this.zone) || "open",
        each.severity,
        each.reason,
        subjectOf(each),
      ]);
    print(`${formatTable([["incident", "start", "end", "severity", "reason", "series"], ...rows])}\n`);
    for (const { id, explanation } of widest) if (explanation) print(`${id}: ${explanation.summary}`);
    if (this.#latest.size > widest.length)
      print(`These are the widest of ${formatCount(this.#latest.size, "such incident")}. --incidents writes all.`);
  }
}
