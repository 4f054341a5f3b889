import type { Matrix } from "../data/matrix.js";
import { MISSING, OUTLIER, type Reason } from "../detector/results.js";
import type { SeriesPart } from "../pipeline/contracts.js";
import { account } from "../pipeline/events.js";
import type { KeyedState, StateStore } from "../state/keyed-state.js";
import { type Cadence, newCadence, noteRow, patienceOf } from "./cadence.js";
import {
  type Episode,
  hasWorsened,
  type IncidentOptions,
  type IsSilenced,
  type Labels,
  type Signal,
} from "./incident.js";

/** What is remembered of every series, whether its detector is in memory or not. */
export interface WatchedSeries {
  labels: Labels;
  rows: number;
  dated: boolean;
  cadence: Cadence;
  departure?: { episode: Episode; toldExcess: number; normalRows: number };
  silence?: Episode;
  /** How far behind the other series its rows arrive, once that has been mistaken for silence. */
  lag?: number;
}

const STEP_MS = 1000;
const LAG_FADING = 0.9;

function isAbsent({ values, width }: Matrix, row: number): boolean {
  for (let j = row * width; j < (row + 1) * width; j++) if (!Number.isNaN(values[j])) return false;
  return true;
}

const known = (value: number | undefined): number | undefined => (Number.isFinite(value) ? value : undefined);

function figuresAt(part: SeriesPart, row: number): Partial<Episode> {
  const { scored, features } = part;
  const { blame, reason, expected } = account(part, row);
  const [blamed] = blame;
  const column = features.indexOf(blamed?.feature);
  const departure = blamed?.value - (expected ?? Number.NaN);
  const side: Reason | undefined = departure ? (departure > 0 ? "high value" : "low value") : undefined;
  return {
    reason: reason ?? side,
    feature: blamed?.feature,
    value: known(blamed?.value),
    expected: known(expected),
    lower: known(scored.lower?.[column]?.[row]),
    upper: known(scored.upper?.[column]?.[row]),
  };
}

/** The first half of the incidents stage. It follows each series alone, so it can run wherever that is scored. */
export class SeriesWatch {
  /** The latest time of any row that was on time, so that one wild timestamp does not move it. */
  clock = -Infinity;
  readonly #series: KeyedState<WatchedSeries>;
  /** By key, the number of the delivery in which the series was last heard. */
  readonly #heard = new Map<string, number>();
  #delivery = 1;
  /** The last delivery before this one that moved the clock, and where to. */
  #advance: { delivery: number; clock: number };
  /** No series is overdue before this. */
  #nextDue = -Infinity;

  constructor(
    state: StateStore,
    private readonly options: IncidentOptions,
    private readonly isSilenced?: IsSilenced,
  ) {
    this.#series = state.table("series");
    for (const [, { cadence }] of this.#series.entries())
      if (patienceOf(cadence, 1) < Infinity) this.clock = Math.max(this.clock, cadence.last);
    this.#advance = { delivery: 0, clock: this.clock };
  }

  /** Takes the next rows of some series. `dated` says whether their times are instants. */
  push(parts: readonly SeriesPart[], dated: boolean): Signal[] {
    const signals: Signal[] = [];
    let latest = this.clock;
    for (const part of parts) {
      const { key, labels = {} } = part;
      const series = this.#series.get(key) ?? { labels, rows: 0, dated, cadence: newCadence() };
      if (series.lag) series.lag = Math.max(LAG_FADING * series.lag, this.clock - series.cadence.last);
      latest = Math.max(latest, this.#follow(part, series, dated, signals));
      this.#series.set(key, series);
      this.#heard.set(key, this.#delivery);
      this.#nextDue = Math.min(this.#nextDue, this.#dueAt(series));
    }
    this.clock = latest;
    return signals;
  }

  /**
   * Ends a delivery of rows, and finds the series that the others have left behind. Rows that arrive a batch per
   * series move the clock once before the rest catch up, so it must have moved twice since a series was heard.
   */
  overtaken(): Signal[] {
    const delivery = this.#delivery++;
    const before = this.#advance;
    if (this.clock === before.clock) return [];
    this.#advance = { delivery, clock: this.clock };
    return this.#sweep(this.clock, before.delivery);
  }

  /** Finds the series that are overdue when nothing more is on its way, and the clock has stood for `idleMs`. */
  overdue(idleMs: number): Signal[] {
    return this.#sweep(this.clock + idleMs, Infinity);
  }

  /** Drops a series, and ends its episodes. */
  forget(key: string): Signal[] {
    const series = this.#series.get(key);
    if (!series) return [];
    this.#series.delete(key);
    this.#heard.delete(key);
    return endEpisodes(series, Number.MAX_VALUE);
  }

  /** Ends one episode of a series now. What is still wrong afterwards is a new one. */
  dismiss(key: string, kind: Signal["kind"]): Signal[] {
    const series = this.#series.get(key);
    const episode = kind === "departure" ? series?.departure?.episode : series?.silence;
    if (!series || !episode) return [];
    series[kind] = undefined;
    this.#series.set(key, series);
    this.#nextDue = -Infinity;
    return [signalOf(kind, series, episode.end, { ...episode, ended: true })];
  }

  /** Ends the episodes of the series that are silenced at the clock's time. */
  hush(): Signal[] {
    const signals: Signal[] = [];
    for (const [key, series] of this.#series.entries()) {
      if (!(series.departure ?? series.silence) || !this.isSilenced?.(series.labels, this.clock)) continue;
      signals.push(...endEpisodes(series, this.clock));
      this.#series.set(key, series);
    }
    return signals;
  }

  #dueAt({ cadence, silence, lag = 0 }: WatchedSeries): number {
    const patience = patienceOf(cadence, this.options.noDataAfter);
    return silence || patience === Infinity ? Infinity : cadence.last + patience + lag;
  }

  #sweep(now: number, heardBefore: number): Signal[] {
    if (now <= this.#nextDue) return [];
    const signals: Signal[] = [];
    this.#nextDue = Infinity;
    for (const [key, series] of this.#series.entries()) {
      const due = this.#dueAt(series);
      if (now <= due || (this.#heard.get(key) ?? 0) >= heardBefore || this.isSilenced?.(series.labels, now)) {
        this.#nextDue = Math.min(this.#nextDue, due);
        continue;
      }
      signals.push(this.#beginSilence(key, series));
      this.#series.set(key, series);
    }
    return signals;
  }

  #beginSilence(key: string, series: WatchedSeries): Signal {
    const { cadence, labels } = series;
    const start = Math.round(cadence.last + cadence.step);
    series.silence = { key, labels, start, end: start, peak: start, reason: "no data", excess: 1, ended: false };
    return signalOf("silence", series, cadence.last + patienceOf(cadence, this.options.noDataAfter), series.silence);
  }

  #endSilence(series: WatchedSeries, silence: Episode, time: number): Signal {
    const { cadence } = series;
    const due = cadence.last + patienceOf(cadence, this.options.noDataAfter);
    const wasOnlyLate = time <= due;
    if (wasOnlyLate) series.lag = Math.max(series.lag ?? 0, this.clock - cadence.last);
    series.silence = undefined;
    const end = Math.max(silence.start, Math.round(time - cadence.step));
    return signalOf("silence", series, Math.max(time, due), { ...silence, end, ended: true });
  }

  /** Gives the time of the latest row that was on time. */
  #follow(part: SeriesPart, series: WatchedSeries, dated: boolean, signals: Signal[]): number {
    const { key, data, scored } = part;
    const { rows, times } = data;
    const { labels } = scored;
    const { cadence } = series;
    const { noDataAfter, resolveAfter } = this.options;
    let latest = -Infinity;
    for (let i = 0; i < rows; i++) {
      let time = times ? times[i] : Number.NaN;
      if (this.isSilenced?.(series.labels, time)) {
        signals.push(...endEpisodes(series, time));
        if (noteRow(cadence, time)) latest = time;
        continue;
      }
      if (labels[i] === MISSING && isAbsent(data, i)) continue;
      series.dated = dated && !Number.isNaN(time);
      if (Number.isNaN(time)) {
        time = (series.rows + i) * STEP_MS;
        cadence.step = STEP_MS;
      } else {
        const isLate = !series.silence && time - cadence.last > patienceOf(cadence, noDataAfter);
        if (isLate && !this.isSilenced?.(series.labels, time - cadence.step))
          signals.push(this.#beginSilence(key, series));
        if (series.silence && time > cadence.last) signals.push(this.#endSilence(series, series.silence, time));
        if (noteRow(cadence, time)) latest = time;
      }
      const { departure } = series;
      if (labels[i] === OUTLIER) flag(part, i, time, series, signals);
      else if (departure && labels[i] !== MISSING && ++departure.normalRows >= resolveAfter) {
        signals.push(signalOf("departure", series, time, { ...departure.episode, ended: true }));
        series.departure = undefined;
      }
    }
    series.rows += rows;
    return latest;
  }
}

function signalOf(kind: Signal["kind"], { cadence, dated }: WatchedSeries, at: number, episode: Episode): Signal {
  // A series' signals must keep their order when they are sorted by time, even if its rows do not.
  const shownAt = Number.isNaN(cadence.last) ? at : Math.max(cadence.last, at);
  return { kind, at: shownAt, step: cadence.step, dated, episode: { ...episode } };
}

function endEpisodes(series: WatchedSeries, at: number): Signal[] {
  const ending = (kind: Signal["kind"], episode?: Episode): Signal[] =>
    episode ? [signalOf(kind, series, at, { ...episode, ended: true })] : [];
  const signals = [...ending("departure", series.departure?.episode), ...ending("silence", series.silence)];
  series.departure = undefined;
  series.silence = undefined;
  return signals;
}

function flag(part: SeriesPart, row: number, time: number, series: WatchedSeries, signals: Signal[]): void {
  const { key, scored } = part;
  series.departure ??= {
    episode: { key, labels: series.labels, start: time, end: time, peak: time, excess: 0, ended: false },
    toldExcess: 0,
    normalRows: 0,
  };
  const { departure } = series;
  const { episode } = departure;
  departure.normalRows = 0;
  episode.end = Math.max(episode.end, time);
  const score = scored.scores[row];
  const threshold = scored.thresholds[row];
  const excess = threshold > 0 ? Math.max(1, score / threshold) : 1;
  if (excess <= episode.excess) return;
  Object.assign(episode, { peak: time, score, excess }, figuresAt(part, row));
  if (!hasWorsened(excess, departure.toldExcess)) return;
  departure.toldExcess = excess;
  signals.push(signalOf("departure", series, time, episode));
}
