import type { SeriesPart } from "../pipeline/contracts.js";
import type { StateStore } from "../state/keyed-state.js";
import {
  DEFAULT_INCIDENT_OPTIONS,
  type Incident,
  type IncidentNews,
  type IncidentOptions,
  type IsSilenced,
  type Signal,
} from "./incident.js";
import { IncidentGrouper } from "./incident-grouper.js";
import { SeriesWatch } from "./series-watch.js";

export interface IncidentSettings {
  /** With false, there are none, and no state is kept for them. */
  incidents?: Partial<IncidentOptions> | false;
  /** Keeps the ids of this pipeline's incidents apart from those of others. */
  name?: string;
  /** For a pipeline that has a share of the series: hands the signals on to where those of all shares meet. */
  grouper?: Pick<IncidentGrouper, "push">;
  /** Gives an incident of several series its explanation, as `explainIncident` of @tsad/explain does. */
  explain?: (series: Incident["series"]) => Incident["explanation"];
  /** A series is neither wrong nor absent while this holds, and its part in an incident ends. */
  isSilenced?: IsSilenced;
}

const NO_NEWS: IncidentNews = { incidents: [], revised: [] };
const MOST_HELD_SIGNALS = 200_000;
/** A shorter pause may be one between the batches of a single delivery. */
const LEAST_IDLE_MS = 2000;

/** From scored series to incidents. */
export class IncidentStage {
  /** Whether the rows' times are instants. */
  dated = true;
  /** For rows whose series may come one after another: signals wait, to be grouped in time order. */
  holds = false;
  readonly #watch: SeriesWatch | undefined;
  readonly #grouper: Pick<IncidentGrouper, "push">;
  #held: Signal[] = [];
  #heardAt = Date.now();
  #advancedAt = Date.now();

  constructor(state: StateStore, { incidents, name, grouper, explain, isSilenced }: IncidentSettings) {
    const options = { ...DEFAULT_INCIDENT_OPTIONS, ...incidents };
    this.#watch = incidents === false ? undefined : new SeriesWatch(state, options, isSilenced);
    this.#grouper = grouper ?? new IncidentGrouper(state, options, name, explain);
  }

  /** The time that the rows have reached. */
  get clock(): number {
    return this.#watch?.clock ?? -Infinity;
  }

  push(series: readonly SeriesPart[]): IncidentNews {
    if (!this.#watch) return NO_NEWS;
    const before = this.clock;
    const signals = this.#watch.push(series, this.dated);
    this.#heardAt = Date.now();
    if (this.clock > before) this.#advancedAt = this.#heardAt;
    for (const signal of signals) this.#held.push(signal);
    if (!this.holds) return this.release();
    return this.#held.length < MOST_HELD_SIGNALS ? NO_NEWS : this.#group([]);
  }

  /** Ends a delivery of rows. */
  release(): IncidentNews {
    this.holds = false;
    return this.#group(this.#watch?.overtaken() ?? []);
  }

  /** While no rows come, the clock is taken to run on with that on the wall. */
  tick(now: number): IncidentNews {
    if (!this.#watch || now - this.#heardAt < LEAST_IDLE_MS) return NO_NEWS;
    return this.#group(this.#watch.overdue(this.dated ? now - this.#advancedAt : 0));
  }

  /** An incident that has not resolved stays open. */
  finish(): IncidentNews {
    return this.#group(this.#watch?.overdue(0) ?? []);
  }

  /** No row up to the clock is still on its way. */
  settle(): IncidentNews {
    return this.#group(this.#watch ? [...this.#watch.hush(), ...this.#watch.overdue(0)] : []);
  }

  forget(key: string): IncidentNews {
    return this.#group(this.#watch?.forget(key) ?? []);
  }

  dismiss(key: string, kind: Signal["kind"]): IncidentNews {
    return this.#group(this.#watch?.dismiss(key, kind) ?? []);
  }

  #group(signals: Signal[]): IncidentNews {
    const all = this.#held.length > 0 ? this.#held.concat(signals) : signals;
    this.#held = [];
    return all.length > 0 ? this.#grouper.push(all) : NO_NEWS;
  }
}
