import type { Incident, IncidentSeries } from "@tsad/core";
import type { IncidentFilter, IncidentLog, LoggedIncident } from "../alerts/incident-log.js";
import type { Recorded } from "../history/catalogue.js";
import { type Figured, stretchOf, withFigures } from "../history/figures.js";
import type { History } from "../history/history.js";
import type { StoredRows } from "../history/row-codec.js";
import type { Marks } from "../marks/marks.js";
import { timeOf } from "../moments.js";
import type { Silences } from "../silences/silences.js";
import { sketchOf } from "./charting.js";
import { pageOf } from "./paging.js";
import { nameOfSource } from "./sources.js";
import type { IncidentBrief, IncidentDetail, Member, Paged } from "./views.js";

const INCIDENTS_PER_PAGE = 20;
const MEMBERS_PER_PAGE = 10;

const endOf = (moment: Incident["end"]): number | null => (moment === null ? null : timeOf(moment));

export function memberOf(series: IncidentSeries, history?: number, rows?: StoredRows): Member {
  const { usualOf, ...figured }: Figured = rows ? withFigures(series, rows) : series;
  const times = { start: timeOf(series.start), end: endOf(series.end), peak: timeOf(series.peak) };
  const member = { ...figured, ...times, history, isUsual: usualOf !== undefined };
  if (!rows) return member;
  const sketch = sketchOf(rows, member.feature);
  if (series.reason === "no data" && rows.data.rows > 0) {
    const { start, end } = member;
    sketch.events = [[start, end ?? start + (start - rows.data.times[0]) / 3]];
    const after = sketch.points.findIndex(([time]) => time > start);
    if (after >= 0) sketch.points.splice(after, 0, [start, null, null, null]);
  }
  return { ...member, sketch, isWide: rows.data.width > 1 };
}

export function briefOf(incident: Incident, source: string, worst: Member | undefined): IncidentBrief {
  const { id, status, severity, reason, start, end, labels, seriesCount, explanation } = incident;
  return {
    id,
    source: { id: source, name: nameOfSource(source) },
    isOpen: status === "open",
    severity,
    reason,
    start: timeOf(start),
    end: endOf(end),
    labels,
    seriesCount,
    explanation: explanation?.summary,
    worst,
  };
}

export class IncidentViews {
  constructor(
    private readonly log: IncidentLog,
    private readonly history: History,
    private readonly silences: Silences,
    private readonly marks: Marks,
  ) {}

  list(filter: IncidentFilter, page: number): Paged<IncidentBrief> {
    return pageOf(this.log.count(filter), INCIDENTS_PER_PAGE, page, (offset, limit) =>
      this.log.search(filter, offset, limit).map((logged) => this.#brief(logged, filter.series)),
    );
  }

  /** With no `page`, its series are listed from the page that has `key`. */
  detail(id: string, page: number | undefined, key?: string): IncidentDetail {
    const logged = this.log.require(id);
    const { series, labels, monitor } = logged.incident;
    const place = series.findIndex((each) => each.key === key);
    const members = pageOf(
      series.length,
      MEMBERS_PER_PAGE,
      page ?? Math.floor(place / MEMBERS_PER_PAGE) + 1,
      (offset, limit) => this.#members(id, series.slice(offset, offset + limit)),
    );
    return {
      ...this.#brief(logged),
      members,
      offers: this.marks.offersFor(logged),
      matchers: { ...labels, ...(monitor !== undefined && { monitor }) },
    };
  }

  /** It shows the worst series, or else the one whose history that is. */
  #brief({ incident, source, mark }: LoggedIncident, history?: number): IncidentBrief {
    const wanted = history === undefined ? undefined : this.history.catalogue.get(history)?.key;
    const shown = incident.series.find(({ key }) => key === wanted) ?? incident.series[0];
    const brief = briefOf(incident, source, shown && this.#members(incident.id, [shown])[0]);
    if (!mark) return brief;
    const { silence, ...given } = mark;
    const until = silence === null ? null : (this.silences.find(silence)?.end ?? mark.at);
    return { ...brief, mark: { ...given, until } };
  }

  #members(incident: string, series: readonly IncidentSeries[]): Member[] {
    const recorded = this.history.seriesOf(
      incident,
      series.map(({ key }) => key),
    );
    const read = (each: IncidentSeries, stored?: Recorded): Member =>
      memberOf(each, stored?.id, stored && this.history.read(stored, stretchOf(each)));
    return series.map((each) => read(each, recorded.get(each.key)));
  }
}
