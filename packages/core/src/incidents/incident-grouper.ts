import { hashText } from "../data/hash.js";
import type { KeyedState, StateStore } from "../state/keyed-state.js";
import { addSeries, beganTogether, type Group, newGroup, newsOf, noteEpisode, toIncident } from "./group.js";
import {
  DEFAULT_INCIDENT_OPTIONS,
  type Incident,
  type IncidentNews,
  type IncidentOptions,
  type Signal,
} from "./incident.js";

/** Resolved incidents that a series whose rows come late can still join. */
const KEPT_RESOLVED = 200;

const inTimeOrder = (a: Signal, b: Signal): number =>
  a.at - b.at || (a.episode.key < b.episode.key ? -1 : Number(a.episode.key > b.episode.key));

/** The second half of the incidents stage. It sees the signals of all series, so a job has one, however it is spread. */
export class IncidentGrouper {
  readonly #groups: KeyedState<Group>;
  /** The incident of each episode that has not ended. */
  readonly #memberships: KeyedState<string>;
  /** Of each kind, by origin. */
  readonly #joinable: Record<Signal["kind"], Group[]> = { departure: [], silence: [] };
  /** The first to resolve comes first. */
  readonly #resolved = new Set<Group>();
  readonly #groupWithin: number;

  /** `name` keeps the ids of different pipelines apart. */
  constructor(
    state: StateStore,
    options: Partial<IncidentOptions> = {},
    private readonly name = "",
    private readonly explain?: (series: Incident["series"]) => Incident["explanation"],
  ) {
    this.#groupWithin = options.groupWithin ?? DEFAULT_INCIDENT_OPTIONS.groupWithin;
    this.#groups = state.table("incident");
    this.#memberships = state.table("membership");
    for (const [, group] of [...this.#groups.entries()].sort(([, a], [, b]) => a.origin - b.origin)) {
      this.#joinable[group.kind].push(group);
      if (group.openCount === 0) this.#resolved.add(group);
    }
  }

  /** Takes signals in any order, and handles them in that of their time. */
  push(signals: readonly Signal[]): IncidentNews {
    const incidents: Incident[] = [];
    const untold = new Set<Group>();
    const current = new Set<Group>();
    const tell = (group: Group): void => {
      const change = newsOf(group);
      if (!change) return;
      const { openCount, seriesCount, excess } = group;
      group.told = { open: openCount > 0, seriesCount, excess };
      incidents.push(this.#told(group, change));
      untold.delete(group);
    };
    const touched = new Set<Group>();
    const sorted = signals.toSorted(inTimeOrder);
    for (const [i, signal] of sorted.entries()) {
      const group = this.#take(signal);
      touched.add(group);
      untold.add(group);
      // Late rows that begin and end within these signals must not open a resolved incident again.
      if (group.told?.open !== false) current.add(group);
      if (sorted[i + 1]?.at === signal.at) continue;
      for (const each of current) tell(each);
      current.clear();
    }
    for (const group of untold) tell(group);
    for (const group of touched) this.#store(group);
    return { incidents, revised: Array.from(untold, (group) => this.#told(group, "updated")) };
  }

  #told(group: Group, change: Incident["change"]): Incident {
    const incident = toIncident(group, change);
    const explanation = incident.seriesCount > 1 && this.explain?.(incident.series);
    return explanation ? { ...incident, explanation } : incident;
  }

  #take(signal: Signal): Group {
    const { kind, episode } = signal;
    const member = `${kind} ${episode.key}`;
    const id = this.#memberships.get(member);
    let group = id === undefined ? undefined : this.#groups.get(id);
    if (!group) {
      group = this.#groupFor(signal);
      addSeries(group, episode);
      this.#resolved.delete(group);
      this.#memberships.set(member, group.id);
    }
    noteEpisode(group, episode);
    if (episode.ended) this.#memberships.delete(member);
    return group;
  }

  #groupFor(signal: Signal): Group {
    const { kind, episode } = signal;
    const groups = this.#joinable[kind];
    const before = groups.findLastIndex(({ origin }) => origin <= episode.start);
    const near = [groups[before], groups[before + 1]].find(
      (group) => group && beganTogether(group, signal, this.#groupWithin),
    );
    if (near) return near;
    const id = hashText(`${this.name} ${kind} ${episode.start}`).toString(16).padStart(14, "0");
    const group = newGroup(id, signal);
    groups.splice(before + 1, 0, group);
    this.#groups.set(id, group);
    return group;
  }

  #store(group: Group): void {
    this.#groups.set(group.id, group);
    if (group.openCount > 0) return;
    this.#resolved.delete(group);
    this.#resolved.add(group);
    if (this.#resolved.size <= KEPT_RESOLVED) return;
    const [oldest] = this.#resolved;
    const groups = this.#joinable[oldest.kind];
    this.#resolved.delete(oldest);
    this.#groups.delete(oldest.id);
    groups.splice(groups.indexOf(oldest), 1);
  }
}
