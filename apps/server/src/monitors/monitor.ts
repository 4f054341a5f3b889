import { setTimeout as sleep } from "node:timers/promises";
import { InputError, isInputError, MINUTE, messageOf, type Poller, SECOND } from "@tsad/core";
import type { SeriesGauges } from "@tsad/io";
import type { Logger } from "pino";
import type { Silences } from "../silences/silences.js";
import type { Sliced } from "../slices.js";
import type { Storage } from "../store/stored-pipeline.js";
import { Follower } from "./follower.js";
import type { MonitorSpec } from "./monitor-spec.js";
import { dropOtherQueues, SinkQueue, type SinkReport } from "./sink-queue.js";

/** What the monitors of one service share. */
export interface Surroundings {
  storage: Storage;
  silences: Silences;
  log: Logger;
  /** The process ends after one poll. */
  once: boolean;
  consoleUrl?: string;
}

export interface MonitorHealth {
  name: string;
  status: "learning" | "ok" | Fault["kind"] | "sink failing";
  lastPoll?: string;
  latestRow?: string;
  series: number;
}

export interface MonitorReport extends MonitorHealth {
  stepSeconds: number;
  pollSeconds?: number;
  problem?: string;
  notices: string[];
  sinks: SinkReport[];
}

interface Fault {
  kind: "source failing" | "source empty";
  error: unknown;
  since: number;
  tries: number;
}

/** A source may fail, or have nothing new, for this many steps before anyone is told. */
const PATIENCE_STEPS = 3;
const LONGEST_PATIENCE_MS = 5 * MINUTE;
const LONGEST_RETRY_MS = 30 * SECOND;
const SLOW_MS = 10 * SECOND;
const PROBE_MS = 5 * SECOND;
const FAREWELL_MS = 3 * SECOND;
const DELIVERY_TURN_MS = 100;
const KEPT_NOTICES = 10;

const isoTime = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();
const backoffMs = (tries: number): number => Math.min(LONGEST_RETRY_MS, SECOND * 2 ** (tries - 1));

/** Polls one source on time, minds its faults, and keeps its sinks supplied. */
export class Monitor {
  readonly name: string;
  readonly follower: Follower;
  readonly #poller: Poller;
  readonly #queues: SinkQueue[];
  readonly #log: Logger;
  readonly #notices: string[] = [];
  readonly #stopping = new AbortController();
  readonly #stoppingSinks = new AbortController();
  #polling: Promise<void> = Promise.resolve();
  #fault: Fault | undefined;
  #lastPoll: { at: number; seconds: number } | undefined;
  /** It has not caught up yet, or is doing so now, so its incidents may be out of date. */
  #isBehind = true;
  #hasTried = false;

  constructor(
    readonly spec: MonitorSpec,
    private readonly surroundings: Surroundings,
  ) {
    const { name, source, directory, zone } = spec;
    const { storage, silences, log, once, consoleUrl } = surroundings;
    if (!source.poller)
      throw new InputError("its source cannot be polled. Give a Prometheus or SQL source, or use tsad run.");
    if (spec.detector.build().mode !== "streaming")
      throw new InputError(
        `${spec.detector.part.type} must be fitted first, so it cannot follow a source. Wrap it in Refit.`,
      );
    this.name = name;
    this.#log = log.child({ monitor: name });
    const context = { directory, zone, consoleUrl, notice: this.#notice, monitor: { name, once } };
    this.#poller = source.poller(context);
    this.#queues = spec.sinks.map((sink) => new SinkQueue(sink, context, storage.database, storage.commits));
    if (new Set(this.#queues.map((queue) => queue.name)).size < this.#queues.length)
      throw new InputError("two of its sinks deliver the same to the same place. Leave one out.");
    this.follower = new Follower(spec, this.#poller, this.#queues, storage, silences, this.#notice);
  }

  get gauges(): SeriesGauges {
    return this.follower.gauges;
  }

  health(): MonitorHealth {
    const hasSinkProblem = this.#queues.some((queue) => queue.report().problem !== undefined);
    return {
      name: this.name,
      status: this.#fault?.kind ?? (hasSinkProblem ? "sink failing" : this.#lastPoll ? "ok" : "learning"),
      lastPoll: isoTime(this.#lastPoll?.at),
      latestRow: isoTime(this.follower.position?.reached),
      series: this.follower.seriesCount,
    };
  }

  report(): MonitorReport {
    return {
      ...this.health(),
      stepSeconds: this.#poller.stepMs / SECOND,
      pollSeconds: this.#lastPoll?.seconds,
      problem: this.#fault && messageOf(this.#fault.error),
      notices: this.#notices,
      sinks: this.#queues.map((queue) => queue.report()),
    };
  }

  /** Finds the mistakes that only a try shows, such as a missing secret or a wrong query. A peer that is down is none. */
  async check(): Promise<void> {
    const { directory, zone } = this.spec;
    const until = this.#until();
    const request = { after: until - this.#poller.stepMs, until, memo: {}, signal: AbortSignal.timeout(PROBE_MS) };
    try {
      for (const { sink } of this.#queues) await (await sink.open({ directory, zone })).abort?.();
      if (!this.follower.canResume) for await (const _block of this.#poller.read(request)) break;
    } catch (error) {
      if (isInputError(error)) throw error;
    }
  }

  /** Takes over the stored state, which no other monitor of this name may be using any more. */
  async begin(): Promise<void> {
    const { database, commits } = this.surroundings.storage;
    await commits.write(() => {
      this.follower.stored.reopen();
      for (const queue of this.#queues) queue.recount();
      dropOtherQueues(database, this.name, this.#queues);
      this.follower.begin();
    }, 0);
  }

  start(): void {
    this.#polling = this.#keepPolling();
    for (const queue of this.#queues) void this.#keepDelivering(queue);
  }

  /** Catches up and delivers. It fails if the source or a sink did, but only when all else is done. */
  async runOnce(): Promise<void> {
    await this.#poll();
    const deliveries = await Promise.allSettled(
      this.#queues.map((queue) => queue.deliver(this.#stoppingSinks.signal).then(() => queue.close())),
    );
    if (this.#fault) throw this.#fault.error;
    for (const delivery of deliveries) if (delivery.status === "rejected") throw delivery.reason;
  }

  /** Ends and tells the incidents that a new silence or mark covers. While it is behind, its next poll will. */
  async applySilences(): Promise<void> {
    if (!this.#isBehind) await this.#commit(() => this.follower.conclude(this.#until()));
  }

  /** With `forGood`, its open incidents are ended. What a sink has not taken within a moment stays in the database. */
  async stop(forGood = false): Promise<void> {
    this.#stopping.abort();
    await this.#polling;
    const { commits } = this.surroundings.storage;
    if (forGood)
      await commits.write(() => {
        this.follower.announcer.endAll();
        this.follower.stored.clear();
      }, 0);
    // The journal holds everything, so a snapshot that fails costs only time at the next start.
    await this.follower.stored.journal.unload(0).catch(() => {});
    const deadline = Date.now() + FAREWELL_MS;
    const isBusy = ({ waiting, problem }: SinkReport): boolean => waiting > 0 && problem === undefined;
    while (!this.surroundings.once && Date.now() < deadline && this.#queues.some((queue) => isBusy(queue.report())))
      await sleep(20);
    this.#stoppingSinks.abort();
    const closing = Promise.allSettled(this.#queues.map((queue) => queue.close()));
    await Promise.race([closing, sleep(FAREWELL_MS, undefined, { ref: false })]);
  }

  readonly #notice = (message: string): void => {
    if (this.#notices.includes(message)) return;
    if (this.#notices.push(message) > KEPT_NOTICES) this.#notices.shift();
    this.#log.info({ notice: message }, "notice");
  };

  #until(): number {
    return Date.now() - this.#poller.delayMs;
  }

  #commit(work: () => Sliced): Promise<void> {
    return this.surroundings.storage.commits.writeInSlices(work, 0);
  }

  async #keepPolling(): Promise<void> {
    const { signal } = this.#stopping;
    const { intervalMs } = this.#poller;
    while (!signal.aborted) {
      const due = (Math.floor(this.#until() / intervalMs) + 1) * intervalMs;
      await this.#poll();
      const waitMs = Math.min(
        due - this.#until() + 1,
        this.#fault?.kind === "source failing" ? backoffMs(this.#fault.tries) : Infinity,
      );
      await sleep(Math.min(2 ** 31 - 1, Math.max(1, waitMs)), undefined, { signal }).catch(() => {});
    }
  }

  async #keepDelivering(queue: SinkQueue): Promise<void> {
    const { signal } = this.#stoppingSinks;
    for (let tries = 0; !signal.aborted; ) {
      try {
        // An alert that was open at the last exit may be over, and is not sent again before that is known.
        if (this.#hasTried || !queue.takes("incidents")) await queue.deliver(signal);
        tries = 0;
      } catch (error) {
        if (++tries === 1)
          this.#log.warn({ sink: queue.report().type, problem: messageOf(error) }, "a sink is failing");
      }
      await sleep(tries > 0 ? backoffMs(tries) : DELIVERY_TURN_MS, undefined, { signal }).catch(() => {});
    }
  }

  async #poll(): Promise<void> {
    const { follower } = this;
    const began = Date.now();
    const until = this.#until();
    // A source that hangs has not failed yet, but must not look well meanwhile.
    let slowness: NodeJS.Timeout | undefined;
    const waits = (isWaiting: boolean): void => {
      clearTimeout(slowness);
      if (isWaiting) slowness = setTimeout(() => this.#noteSlowness(began), Math.max(SLOW_MS, this.#patienceMs()));
    };
    try {
      this.#isBehind = true;
      await follower.catchUp(until, this.#stopping.signal, waits);
      await this.#commit(() => follower.conclude(until));
      this.#isBehind = false;
      const emptiness = this.#emptiness(until);
      if (emptiness) await this.#noteFault("source empty", emptiness, began);
      else await this.#noteSuccess(began);
    } catch (error) {
      if (!this.#stopping.signal.aborted) await this.#noteFault("source failing", error, began);
    } finally {
      clearTimeout(slowness);
      this.#hasTried = true;
    }
  }

  #patienceMs(): number {
    return Math.min(LONGEST_PATIENCE_MS, PATIENCE_STEPS * this.#poller.stepMs);
  }

  #noteSlowness(since: number): void {
    const error = new Error(`The source has not answered since ${isoTime(since)}.`);
    // History takes long to read, and that is no fault.
    if (this.#lastPoll) void this.#noteFault("source failing", error, since);
  }

  #emptiness(until: number): Error | undefined {
    const { reached } = this.follower.position ?? {};
    if (reached === undefined) return new Error("The query has no rows in its history. Check it.");
    const isOverdue = until - reached > (PATIENCE_STEPS + 1) * this.#poller.stepMs;
    if (!isOverdue || this.spec.incidents === false || this.spec.incidents?.noDataAfter === 0) return undefined;
    return this.follower.isAllSilenced(until)
      ? undefined
      : new Error(`The query has had no rows since ${isoTime(reached)}.`);
  }

  async #noteSuccess(began: number): Promise<void> {
    const { follower } = this;
    if (follower.announcer.hasFault)
      await this.surroundings.storage.commits.write(() => follower.announcer.sourceRecovered(), 0);
    const seconds = (Date.now() - began) / SECOND;
    const isNews = this.#fault !== undefined || this.#lastPoll === undefined;
    this.#log[isNews ? "info" : "debug"]({ series: follower.seriesCount, seconds }, isNews ? "caught up" : "polled");
    this.#fault = undefined;
    this.#lastPoll = { at: Date.now(), seconds };
  }

  async #noteFault(kind: Fault["kind"], error: unknown, began: number): Promise<void> {
    const { since = began, tries = 0 } = this.#fault ?? {};
    const problem = messageOf(error);
    if (this.#fault?.kind !== kind) this.#log.warn({ problem }, kind);
    this.#fault = { kind, error, since, tries: tries + 1 };
    const { follower, surroundings } = this;
    const hasWaited = kind === "source empty" && follower.position?.reached !== undefined;
    const isDue = hasWaited || surroundings.once || Date.now() - since >= this.#patienceMs();
    if (!isDue || follower.announcer.hasFault || follower.isSilenced({}, Date.now())) return;
    await surroundings.storage.commits
      .write(() => follower.announcer.sourceFailed(kind, problem, since), 0)
      .catch((failure) => this.#log.error({ problem: messageOf(failure) }, "an incident could not be stored"));
  }
}
