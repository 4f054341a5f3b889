import { type Awaitable, DAY, InputError, isInputError, messageOf } from "@tsad/core";
import type { Readings } from "../http/metrics.js";
import { dropPipeline } from "../store/stored-pipeline.js";
import { type Position, pipelineNameOf } from "./follower.js";
import { Monitor, type MonitorReport, type Surroundings } from "./monitor.js";
import type { MonitorSpec } from "./monitor-spec.js";
import { dropOtherQueues } from "./sink-queue.js";

/** For the state of a monitor that is no longer among those started. Another job may share the database. */
const KEPT_UNUSED_MS = 30 * DAY;

function named(name: string, error: unknown): Error {
  return new (isInputError(error) ? InputError : Error)(`Monitor ${name}: ${messageOf(error)}`);
}

/** The monitors of one service. */
export class Monitors {
  all: readonly Monitor[] = [];
  #hasFailed = false;
  #changing: Promise<unknown> = Promise.resolve();

  constructor(private readonly surroundings: Surroundings) {}

  /** If any of the new ones is wrong, this fails and the old ones go on. */
  replace(specs: Awaitable<readonly MonitorSpec[]>): Promise<void> {
    const replaced = Promise.allSettled([this.#changing, specs]).then(async () => this.#replace(await specs));
    this.#changing = Promise.allSettled([replaced]).then(([{ status }]) => {
      this.#hasFailed = status === "rejected";
    });
    return replaced;
  }

  async runOnce(): Promise<void> {
    const runs = await Promise.allSettled(this.all.map((monitor) => monitor.runOnce()));
    for (const [place, run] of runs.entries())
      if (run.status === "rejected") throw named(this.all[place].name, run.reason);
  }

  async applySilences(): Promise<void> {
    await this.#changing;
    await Promise.all(this.all.map((monitor) => monitor.applySilences()));
  }

  async stop(): Promise<void> {
    await this.#changing;
    await Promise.all(this.all.map((monitor) => monitor.stop()));
  }

  readings(): Readings {
    const each = (read: (report: MonitorReport) => number) => (): Map<string, number> =>
      new Map(this.all.map((monitor) => [monitor.name, read(monitor.report())]));
    return {
      last_reload_successful: [
        "Whether the monitors' configs were right when they were last read.",
        () => Number(!this.#hasFailed),
      ],
      monitor_up: ["Whether the monitor's source answers with rows.", each(({ problem }) => Number(!problem))],
      monitor_last_poll_timestamp_seconds: [
        "When a poll last succeeded, or 0.",
        each(({ lastPoll }) => (lastPoll ? Date.parse(lastPoll) / 1000 : 0)),
      ],
      monitor_poll_seconds: ["How long that poll took.", each(({ pollSeconds = 0 }) => pollSeconds)],
      monitor_step_seconds: ["The monitor's step.", each(({ stepSeconds }) => stepSeconds)],
      monitor_series: ["Series that the monitor knows.", each(({ series }) => series)],
      monitor_sinks_failing: [
        "Its sinks that are failing, or have refused something lately.",
        each(({ sinks }) => sinks.filter(({ problem }) => problem).length),
      ],
    };
  }

  async #replace(specs: readonly MonitorSpec[]): Promise<void> {
    const names = new Set(specs.map(({ name }) => name));
    if (names.size < specs.length) throw new InputError("Two monitors have the same name. Rename one of the files.");
    const next = await Promise.all(specs.map((spec) => this.#checked(spec)));
    await Promise.all(this.all.map((monitor) => monitor.stop(!names.has(monitor.name))));
    this.all = next;
    for (const monitor of next) await monitor.begin();
    await this.surroundings.storage.commits.write(() => this.#dropUnused(names), 0);
    if (!this.surroundings.once) for (const monitor of next) monitor.start();
  }

  async #checked(spec: MonitorSpec): Promise<Monitor> {
    try {
      const monitor = new Monitor(spec, this.surroundings);
      await monitor.check();
      return monitor;
    } catch (error) {
      throw named(spec.name, error);
    }
  }

  #dropUnused(names: ReadonlySet<string>): void {
    const { database } = this.surroundings.storage;
    const sql = "SELECT name, value FROM state WHERE name GLOB 'monitor:*/position'";
    for (const row of database.all<{ name: string; value: string }>(sql)) {
      const name = decodeURIComponent(row.name.replace(/^monitor:|\/position$/g, ""));
      if (names.has(name) || (JSON.parse(row.value) as Position).polledAt > Date.now() - KEPT_UNUSED_MS) continue;
      dropPipeline(this.surroundings.storage, pipelineNameOf(name));
      dropOtherQueues(database, name, []);
      database.run("DELETE FROM incidents WHERE open AND incident ->> 'monitor' = ?", name);
    }
  }
}
