import { availableParallelism } from "node:os";
import {
  type Blueprint,
  type Detector,
  InputError,
  KeyedDetectors,
  type KeyedNotice,
  type Saved,
  type Scorer,
  type Scoring,
  type SeriesPart,
  type SeriesRows,
  saveState,
  scoreSeries,
} from "@tsad/core";
import { limitThreads } from "@tsad/kernels";
import { showProgress } from "../terminal/say.js";
import { type Plugins, type Result, type SentRows, unpackResults } from "./messages.js";
import { checkMemory, makeRoomFor, type Room } from "./room.js";
import { ScoringThread } from "./scoring-thread.js";

export interface Spreading extends Room {
  /** Without it, there is one for each core once the job has shown that they would pay. */
  threads?: number;
  plugins: Plugins;
}

/** Threads take about twice this to start. */
const LEAST_WORK_MS = 150;
/** A cheaper row is scored sooner than it is read and sent. */
const LEAST_ROW_MS = 0.001;
const MOST_THREADS_UNASKED = 16;
/** Results come back in pieces, so that a thread does not hold a whole step's. */
const SERIES_PER_MESSAGE = 1000;
const STATES_PER_MESSAGE = 200;

/**
 * Detectors that move to threads when there is enough to do. A key stays on one thread and a detector resumes bit for
 * bit, so the results do not depend on the number of threads, or on when they start.
 */
export class SpreadDetectors extends KeyedDetectors implements Scorer {
  /** Every key in the order of its arrival, with its thread if it has left this one. */
  readonly #homes = new Map<string, ScoringThread | undefined>();
  readonly #threadCount: number;
  readonly #work = { ms: 0, rows: 0 };
  #threads: ScoringThread[] = [];
  #features: readonly string[] | undefined;

  constructor(
    blueprint: Blueprint<Detector>,
    private readonly spreading: Spreading,
    private readonly tell: KeyedNotice,
  ) {
    super(blueprint, tell);
    if (spreading.threads) limitThreads(spreading.threads);
    // A neural network has the device, or all cores, to itself.
    const ownsMachine = JSON.stringify(blueprint.spec).includes('"device":');
    this.#threadCount = spreading.threads || (ownsMachine ? 1 : Math.min(MOST_THREADS_UNASKED, availableParallelism()));
  }

  get size(): number {
    return this.#homes.size;
  }

  override get features(): readonly string[] {
    return this.#features ?? super.features;
  }

  override restore(key: string, saved?: Saved): Detector {
    if (key !== "") checkMemory(this.spreading);
    this.#settle(key, undefined);
    return super.restore(key, saved);
  }

  async score(series: readonly SeriesRows[], scoring: Scoring): Promise<SeriesPart[]> {
    const scored: SeriesPart[] = [];
    while (scored.length < series.length && !this.#spreads(series[scored.length].key, series.length)) {
      const part = series[scored.length];
      const start = performance.now();
      const result = scoreSeries(this, part, scoring, { progress: showProgress });
      scored.push(result instanceof Promise ? await result : result);
      this.#work.ms += performance.now() - start;
      this.#work.rows += part.data.rows;
      if (part.key !== "") checkMemory(this.spreading);
    }
    return scored.length < series.length
      ? scored.concat(await this.#scoreAway(series.slice(scored.length), scoring))
      : scored;
  }

  /** Each key's state, in the order of their arrival. */
  async *states(): AsyncGenerator<[string, Saved]> {
    const homes = [...this.#homes];
    const fetch = (start: number): Promise<Saved[][]> => {
      const page = homes.slice(start, start + STATES_PER_MESSAGE);
      const keysOf = (thread: ScoringThread): string[] =>
        page.filter(([, home]) => home === thread).map(([key]) => key);
      return Promise.all(this.#threads.map((thread) => thread.save(keysOf(thread))));
    };
    for (let start = 0; start < homes.length; start += STATES_PER_MESSAGE) {
      const fetched = await fetch(start);
      for (const [key, home] of homes.slice(start, start + STATES_PER_MESSAGE))
        yield [key, home ? (fetched[this.#threads.indexOf(home)].shift() as Saved) : saveState(this.get(key))];
    }
  }

  close(): void {
    for (const thread of this.#threads) thread.close();
  }

  #settle(key: string, home: ScoringThread | undefined): void {
    makeRoomFor(this.#homes.set(key, home).size, this.spreading);
  }

  #spreads(key: string, seriesCount: number): boolean {
    if (key === "" || this.#threadCount === 1) return false;
    if (this.#threads.length > 0) return true;
    // A lone series stays here, from where its detector can share out its columns.
    if (Math.max(seriesCount, this.size) < 2) return false;
    const { ms, rows } = this.#work;
    const { threads, plugins, maxKeys, maxMemory } = this.spreading;
    const pays = ms > LEAST_WORK_MS && ms > LEAST_ROW_MS * rows;
    if (!threads && !pays) return false;
    const template = this.#homes.has("") ? saveState(this.get("")) : undefined;
    const setup = { plugins, spec: this.blueprint.spec, template, room: { maxKeys, maxMemory } };
    if (this.trained) this.#features = this.features;
    this.#threads = Array.from({ length: this.#threadCount }, () => new ScoringThread(setup));
    return true;
  }

  /** Gives a key a thread at its first rows since those started, and takes its detector from here. */
  #prepare({ key, data }: SeriesRows): [ScoringThread, SentRows] {
    const home = this.#homes.get(key);
    if (home) return [home, { key, data }];
    const saved = this.#homes.has(key) ? saveState(this.get(key)) : undefined;
    const thread = this.#threads.reduce((least, each) => (each.load < least.load ? each : least));
    thread.load += data.rows;
    this.delete(key);
    this.#settle(key, thread);
    return [thread, { key, data, saved }];
  }

  async #scoreAway(series: readonly SeriesRows[], scoring: Scoring): Promise<SeriesPart[]> {
    const results: (Result | Error)[] = new Array(series.length);
    const answers: Promise<void>[] = [];
    const shares = new Map(this.#threads.map((thread) => [thread, { places: [] as number[], sent: [] as SentRows[] }]));
    const send = (thread: ScoringThread): void => {
      const share = shares.get(thread);
      const places = share?.places.splice(0) ?? [];
      if (!share || places.length === 0) return;
      const answer = thread.score(share.sent.splice(0), scoring).then((packed) => {
        const { series: done, error } = packed;
        for (const [i, result] of unpackResults(packed).entries()) results[places[i]] = result;
        if (error) results[places[done.length]] = new (error.name === "InputError" ? InputError : Error)(error.message);
      });
      // If this call fails first, nobody waits for the answer.
      answer.catch(() => {});
      answers.push(answer);
    };
    for (const [place, part] of series.entries()) {
      const [thread, sent] = this.#prepare(part);
      shares.get(thread)?.places.push(place);
      if (shares.get(thread)?.sent.push(sent) === SERIES_PER_MESSAGE) send(thread);
    }
    this.#threads.forEach(send);
    await Promise.all(answers);
    return series.map((part, place) => this.#received(part, results[place]));
  }

  #received({ key, labels, rows, data }: SeriesRows, result: Result | Error): SeriesPart {
    if (result instanceof Error) throw result;
    const { scored, features, notices = [] } = result;
    for (const message of notices) this.tell(message, key);
    this.#features ??= features;
    return { key, labels, rows, data, features, scored };
  }
}
