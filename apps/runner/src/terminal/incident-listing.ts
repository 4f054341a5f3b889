import { type Incident, type Outcome, type Writer, Zone } from "@tsad/core";
import { explainIncident } from "@tsad/explain";
import { formatCount, formatNumber, formatTime } from "@tsad/report";
import { print } from "./say.js";
import { formatTable } from "./table.js";

function place(moment: Incident["end"], zone: string | undefined): string {
  const text = String(moment ?? "");
  return text.endsWith("Z") ? formatTime(Zone.of(zone).toLocal(Date.parse(text))) : text;
}

const byStart = (a: Incident, b: Incident): number => (a.start < b.start ? -1 : Number(a.start > b.start));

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
  readonly #ids = new Set<string>();
  #widest: Incident[] = [];

  constructor(
    private readonly top: number,
    private readonly zone?: string,
  ) {}

  write({ incidents = [], revised = [] }: Outcome): void {
    const news = [...incidents, ...revised].filter(
      ({ seriesCount, reason }) => seriesCount > 1 || reason === "no data",
    );
    if (news.length === 0) return;
    for (const { id } of news) this.#ids.add(id);
    const latest = new Map([...this.#widest, ...news].map((incident) => [incident.id, incident]));
    this.#widest = [...latest.values()]
      .sort((a, b) => b.seriesCount - a.seriesCount || byStart(a, b))
      .slice(0, this.top);
  }

  close(): void {
    const widest = this.#widest.sort(byStart);
    if (widest.length === 0) return;
    const rows = widest.map((each) => [
      each.id,
      place(each.start, this.zone),
      place(each.end, this.zone) || "open",
      each.severity,
      each.reason,
      subjectOf(each),
    ]);
    print(`${formatTable([["incident", "start", "end", "severity", "reason", "series"], ...rows])}\n`);
    for (const { id, series } of widest) {
      const explanation = explainIncident(series);
      if (explanation) print(`${id}: ${explanation.summary}`);
    }
    if (this.#ids.size > widest.length)
      print(`These are the widest of ${formatCount(this.#ids.size, "such incident")}. --incidents writes all.`);
  }
}
