// An incident as it is stored, and as it is told.
import {
  CRITICAL_EXCESS,
  type Episode,
  hasWorsened,
  type Incident,
  type IncidentSeries,
  type Labels,
  MARKED_GROWTH,
  type Moment,
  type Signal,
} from "./incident.js";

export interface Group {
  id: string;
  kind: Signal["kind"];
  dated: boolean;
  /** The start and the step of the series that opened it. */
  origin: number;
  step: number;
  /** How many series began in each step from the origin. */
  waves: number[];
  start: number;
  end: number;
  labels: Labels;
  excess: number;
  seriesCount: number;
  /** How many of them have not recovered. */
  openCount: number;
  episodes: Episode[];
  told?: { open: boolean; seriesCount: number; excess: number };
}

/** Keeps a message within the limits of brokers and webhooks. */
const MOST_LISTED = 1000;
const CRITICAL_SERIES = 10;
const MOST_WAVES = 1000;

export function newGroup(id: string, { kind, dated, step, episode }: Signal): Group {
  const { start, end, labels } = episode;
  return {
    id,
    kind,
    dated,
    origin: start,
    step,
    waves: [],
    start,
    end,
    labels,
    excess: 0,
    seriesCount: 0,
    openCount: 0,
    episodes: [],
  };
}

/**
 * Whether a series began together with the group. That is measured from the step in which most began, so a stray
 * alarm just before an outage does not split it, and a steady trickle of alarms does not become one endless incident.
 */
export function beganTogether({ origin, step, waves }: Group, signal: Signal, steps: number): boolean {
  const reach = steps * Math.min(step, signal.step);
  const onset = origin + Math.max(0, waves.indexOf(Math.max(...waves))) * step;
  return signal.episode.start >= origin - reach && signal.episode.start <= onset + reach;
}

const places = new WeakMap<Group, Map<string, number>>();

/** Where each key stands among the group's episodes. */
function placesIn(group: Group): Map<string, number> {
  const known = places.get(group) ?? new Map(group.episodes.map(({ key }, place) => [key, place]));
  places.set(group, known);
  return known;
}

export function addSeries(group: Group, { key, labels, start }: Episode): void {
  const wave = group.step > 0 ? Math.min(MOST_WAVES, Math.round((start - group.origin) / group.step)) : 0;
  while (group.waves.length <= wave) group.waves.push(0);
  if (wave >= 0) group.waves[wave]++;
  group.start = Math.min(group.start, start);
  for (const name in group.labels) {
    if (labels[name] === group.labels[name]) continue;
    const { [name]: _differing, ...shared } = group.labels;
    group.labels = shared;
  }
  if (!placesIn(group).has(key)) group.seriesCount++;
  group.openCount++;
}

export function noteEpisode(group: Group, episode: Episode): void {
  const { episodes } = group;
  const listed = placesIn(group);
  const place = listed.get(episode.key) ?? episodes.length;
  if (place < MOST_LISTED || episode.excess > group.excess) {
    const taken = Math.min(place, MOST_LISTED - 1);
    if (taken !== place) listed.delete(episodes[taken].key);
    episodes[taken] = episode;
    listed.set(episode.key, taken);
  }
  group.excess = Math.max(group.excess, episode.excess);
  group.end = Math.max(group.end, episode.end);
  if (episode.ended) group.openCount--;
}

/** What there is to tell, if anything. Nothing worse than what was last told is held back. */
export function newsOf({ told, openCount, seriesCount, excess }: Group): Incident["change"] | undefined {
  const open = openCount > 0;
  if (!told) return open ? "opened" : "resolved";
  if (open !== told.open) return open ? "updated" : "resolved";
  const hasSpread =
    seriesCount >= MARKED_GROWTH * told.seriesCount ||
    (seriesCount >= CRITICAL_SERIES && told.seriesCount < CRITICAL_SERIES);
  return hasSpread || (excess > told.excess && hasWorsened(excess, told.excess)) ? "updated" : undefined;
}

function commonestReason(episodes: readonly Episode[]): string {
  const counts = new Map<string, number>();
  for (const { reason } of episodes) if (reason) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? "anomaly";
}

export function toIncident(group: Group, change: Incident["change"]): Incident {
  const moments = new Map<number, Moment>();
  const moment = (time: number): Moment => {
    const known = moments.get(time) ?? (group.dated ? (new Date(time).toJSON() ?? time) : time / 1000);
    moments.set(time, known);
    return known;
  };
  const toSeries = (episode: Episode): IncidentSeries => {
    const { key, labels, start, end, peak, ended, score, reason, feature, value, expected, lower, upper } = episode;
    const times = { start: moment(start), end: ended ? moment(end) : null, peak: moment(peak) };
    return { key, labels, ...times, score, reason, feature, value, expected, lower, upper };
  };
  const episodes = group.episodes.toSorted((a, b) => b.excess - a.excess || (a.key < b.key ? -1 : 1));
  const isOpen = group.openCount > 0;
  return {
    id: group.id,
    status: isOpen ? "open" : "resolved",
    change,
    start: moment(group.start),
    end: isOpen ? null : moment(group.end),
    severity: group.excess >= CRITICAL_EXCESS || group.seriesCount >= CRITICAL_SERIES ? "critical" : "warning",
    reason: commonestReason(episodes),
    labels: group.labels,
    seriesCount: group.seriesCount,
    series: episodes.map(toSeries),
  };
}
