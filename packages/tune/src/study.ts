import { type Awaitable, InputError, messageOf, SeededRandom } from "@tsad/core";
import { Journal } from "./journal.js";
import type { Pruner } from "./pruners.js";
import { type Sampler, TPESampler } from "./samplers.js";
import { parseSpace, type Space } from "./space.js";
import { byBalance, paretoLayers, type Target, type Trial } from "./trials.js";

export interface StudyOptions {
  /** Distributions by name, as `parseSpace` takes them. */
  space: Record<string, unknown>;
  /** Defaults to one, which is minimised. */
  targets?: readonly Target[];
  /** Defaults to TPE. */
  sampler?: Sampler;
  /** Judges by the first target. */
  pruner?: Pruner;
  seed?: number;
  /** The file that keeps the study. If it exists, the study goes on from it. */
  path?: string;
  /** What else must be the same for that, as JSON. */
  subject?: unknown;
}

/** What an objective gives when it stops at a pruner's word. */
export const PRUNED = "pruned";

/** Gives a value for each target. `report` takes one along the way, and says whether to stop and give `PRUNED`. */
export type Objective = (
  trial: Trial,
  report: (step: number, value: number) => boolean,
) => Awaitable<number | number[] | typeof PRUNED>;

export interface RunOptions {
  /** In all, those of earlier runs included. */
  trials: number;
  /** How many objectives are awaited at once. With more than one, the search depends on which ends first. */
  parallel?: number;
  onTrial?(trial: Trial): void;
}

/** A trial that was under way at this many kills is taken to be their cause. */
const MAX_STARTS = 3;

export class Study {
  readonly trials: Trial[] = [];
  readonly space: Space;
  readonly targets: readonly Target[];
  readonly #sampler: Sampler;
  readonly #journal: Journal<Trial> | undefined;
  /** Trials that a kill cut short. */
  readonly #unfinished: Trial[];

  constructor(private readonly options: StudyOptions) {
    const { path, subject, targets = [{ name: "value", direction: "minimize" }] } = options;
    if (targets.length === 0) throw new InputError("A study needs at least one target.");
    this.space = parseSpace(options.space);
    this.targets = targets;
    this.#sampler = options.sampler ?? TPESampler();
    this.#journal = path === undefined ? undefined : new Journal(path, { space: this.space, targets, subject });
    const starts: number[] = [];
    for (const trial of this.#journal?.entries ?? []) {
      this.trials[trial.number] = trial;
      if (trial.state === "running") starts[trial.number] = (starts[trial.number] ?? 0) + 1;
    }
    for (const trial of this.trials.filter(
      ({ state, number }) => state === "running" && starts[number] >= MAX_STARTS,
    )) {
      this.#journal?.append(
        Object.assign(trial, { state: "failed", error: `the process ended during it ${MAX_STARTS} times` }),
      );
    }
    this.#unfinished = this.trials.filter(({ state }) => state === "running");
  }

  /** The trials that no other beats on every target, the most balanced first. With one target, the best alone. */
  get front(): Trial[] {
    return byBalance(paretoLayers(this.trials, this.targets)[0] ?? [], this.targets);
  }

  get best(): Trial | undefined {
    return this.front[0];
  }

  /** An objective that throws fails its trial, and the study goes on. */
  async run(objective: Objective, { trials, parallel = 1, onTrial }: RunOptions): Promise<this> {
    const work = async (): Promise<void> => {
      for (let trial = this.#next(trials); trial; trial = this.#next(trials)) {
        this.#journal?.append(trial);
        await this.#evaluate(trial, objective);
        this.#journal?.append(trial);
        onTrial?.(trial);
      }
    };
    await Promise.all(Array.from({ length: parallel }, work));
    return this;
  }

  /** Lets another process open the file. */
  close(): void {
    this.#journal?.close();
  }

  #next(limit: number): Trial | undefined {
    const { space, targets, trials } = this;
    if (this.#unfinished.length > 0 || trials.length >= limit) return this.#unfinished.shift();
    const params = this.#sampler.suggest({
      space,
      targets,
      trials,
      random: new SeededRandom(this.options.seed, trials.length),
    });
    if (params) trials.push({ number: trials.length, params, state: "running", reports: [] });
    return params && trials[trials.length - 1];
  }

  async #evaluate(trial: Trial, objective: Objective): Promise<void> {
    const start = performance.now();
    const { targets } = this;
    try {
      const outcome = await objective(trial, (step, value) =>
        noteReport(trial, step, value, this.options.pruner, this.trials, targets[0]),
      );
      if (outcome === PRUNED) trial.state = "pruned";
      else {
        const values = [outcome].flat();
        const undefinedAt = targets.findIndex((_, i) => !Number.isFinite(values[i]));
        if (undefinedAt >= 0) throw new Error(`${targets[undefinedAt].name} is ${values[undefinedAt]}.`);
        Object.assign(trial, { state: "complete", values });
      }
    } catch (error) {
      Object.assign(trial, { state: "failed", error: messageOf(error) });
    }
    trial.seconds = Math.round(performance.now() - start) / 1000;
  }
}

/** Adds a report to a trial, and says whether to prune it. For an objective that runs in another thread. @internal */
export function noteReport(
  trial: Trial,
  step: number,
  value: number,
  pruner: Pruner | undefined,
  others: readonly Trial[],
  target: Target,
): boolean {
  if (!Number.isFinite(value)) return false;
  trial.reports.push([step, value]);
  return pruner?.shouldPrune(trial, others, target) ?? false;
}
