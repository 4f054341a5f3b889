// Keeps only what reaches into the latest stretch of an input.
import { InputError } from "../errors.js";
import type { Incident } from "../incidents/incident.js";
import type { Span } from "../spec/nested.js";
import { DAY, parseDuration } from "../time/duration.js";
import type { Zone } from "../time/zone.js";
import type { Outcome } from "./contracts.js";
import type { AnomalyEvent } from "./events.js";

/** Holds events and incidents back, since the latest stretch is known only when the input has ended. */
export class LatestStretch {
  #events: AnomalyEvent[] = [];
  readonly #incidents = new Map<string, Incident>();
  #time = -Infinity;
  #start = -Infinity;
  #rows = 0;
  #seenRows = 0;

  constructor(
    private readonly span: Span,
    private readonly zone: Zone,
  ) {}

  /** Gives the outcome with only its rows. */
  withhold({ blocks, series, events, incidents = [], revised = [] }: Outcome): Outcome {
    for (const { data, unfinished } of blocks) {
      if (!data.times && typeof this.span === "string")
        throw new InputError(`The rows have no times, so there is no last ${this.span}. Give --last a number of rows.`);
      this.#seenRows += data.rows;
      if (unfinished) continue;
      this.#rows = this.#seenRows;
      for (const time of data.times ?? []) if (time > this.#time) this.#time = time;
    }
    if (typeof this.span === "string") this.#start = this.#startOf(this.span);
    for (const incident of [...incidents, ...revised]) this.#incidents.set(incident.id, incident);
    for (const [id, { end }] of this.#incidents) if (this.#isPast(end)) this.#incidents.delete(id);
    this.#events = this.#events
      .concat(events)
      .filter(({ end }) =>
        typeof this.span === "number" ? end.row >= this.#rows - this.span : end.time > this.#start,
      );
    return { blocks, series, events: [], incidents: [], revised: [] };
  }

  release(): Outcome {
    const keys = new Set(this.#events.map(({ key }) => key));
    const incidents = [...this.#incidents.values()].filter(
      ({ reason, status, series }) =>
        (reason === "no data" && status === "open") || series.some(({ key }) => keys.has(key)),
    );
    return { blocks: [], series: [], events: this.#events, incidents, revised: [] };
  }

  /** Days and months are counted on the calendar, or a short one would let in a row too many. */
  #startOf(span: string): number {
    const { zone } = this;
    if (!Number.isFinite(this.#time) || !/(?:d|w|mo)$/.test(span)) return this.#time - parseDuration(span);
    const clock = zone.toLocal(this.#time);
    if (!/^\d+mo$/.test(span)) return zone.fromLocal(clock - parseDuration(span));
    // Counting from the next day takes a month's end to a month's end.
    const date = new Date(clock + (new Date(clock + DAY).getUTCDate() === 1 ? DAY : 0));
    const shift = date.getTime() - clock;
    return zone.fromLocal(date.setUTCMonth(date.getUTCMonth() - Number.parseInt(span, 10)) - shift);
  }

  #isPast(end: Incident["end"]): boolean {
    return typeof end === "string" && Date.parse(end) <= this.#start;
  }
}
