import { InputError, type Matrix, openSnapshot, type Registry, type Snapshot, sealSnapshot } from "@tsad/core";
import { Executor } from "./executor.js";
import { Merger } from "./merger.js";
import type { PointBlock, ProudResult, ReportMessage, SlideMessage } from "./messages.js";
import { createPlan, type Plan, type ProudConfig } from "./plan.js";
import { blocksOf, type PointSource } from "./points.js";
import { Results } from "./results.js";
import { Router, type RouterState } from "./router.js";
import type { Tallies } from "./slides.js";

export interface RunOptions {
  /** For algorithms, partitioners and distances of other plugins. It must hold `proudPlugin`. */
  registry?: Registry;
  /** Typical points to draw the partitions from, in place of the stream's own. */
  sample?: Matrix;
  /** Continues from what `snapshot` returned. The algorithm, the partitions, R and k may differ. */
  resume?: unknown;
  /** False leaves the last windows open when the source ends, so that a later run can resume. */
  drain?: boolean;
}

const SNAPSHOT_TYPE = "Proud";
/** A batch ends at so many values or answers, and so many batches may be under way. */
const BATCH_SIZE = 200_000;
const ANSWER_SIZE = 400;
const MAX_PENDING = 8;

function resumedState(snapshot: unknown, plan: Plan): RouterState {
  const { spec, contents } = openSnapshot<{ version: number; slide: number; window: number; state: RouterState }>(
    snapshot,
  );
  if (spec.type !== SNAPSHOT_TYPE || contents.version !== 1)
    throw new InputError("This is not a snapshot that this version of PROUD can resume.");
  if (contents.slide !== plan.slide || contents.window < plan.windows[plan.windows.length - 1]) {
    throw new InputError(
      `The snapshot has slides of ${contents.slide} and a window of ${contents.window}. Give the same S, and no larger a W.`,
    );
  }
  return { ...contents.state, step: 0 };
}

/** With `drain`, undefined follows the last block. */
async function* blocksAndEnd(source: PointSource, drain: boolean): AsyncGenerator<PointBlock | undefined> {
  yield* blocksOf(source);
  if (drain) yield undefined;
}

/** The results of one run, in order of time. Nothing is read until they are. */
export class ProudRun extends Results<ProudResult> {
  readonly #router: Router;
  readonly #executor: Executor;
  #phase: "new" | "reading" | "done" = "new";

  constructor(
    source: PointSource,
    readonly plan: Plan,
    { sample, resume, drain = true }: RunOptions,
  ) {
    super(() => this.#results(source, drain));
    this.#router = new Router(plan, { sample, state: resume === undefined ? undefined : resumedState(resume, plan) });
    if (resume !== undefined) this.#router.redeal(plan.partitions ?? 1);
    this.#executor = new Executor(plan, this.#router);
  }

  /** How many points were read, and how many of them were dropped as late or for a missing value. */
  get tallies(): Tallies {
    return this.#router.tallies;
  }

  get threads(): number {
    return this.#executor.threads;
  }

  /** Plain JSON from which another run continues. Take it once all results are read, with `drain` off. */
  snapshot(): Snapshot {
    if (this.#phase !== "done")
      throw new InputError("A snapshot can be taken only when the source has ended and all results are read.");
    const { config, slide, windows } = this.plan;
    return sealSnapshot(
      { type: SNAPSHOT_TYPE, config },
      { version: 1, slide, window: windows.at(-1), state: this.#router.save() },
    );
  }

  async *#batches(source: PointSource, drain: boolean): AsyncGenerator<SlideMessage[]> {
    await this.#executor.review();
    for await (const block of blocksAndEnd(source, drain)) {
      let [batch, size] = [[] as SlideMessage[], 0];
      for (const message of block ? this.#router.push(block) : this.#router.advance(Infinity)) {
        batch.push(message);
        size += message.data.values.length + ANSWER_SIZE * (1 + message.due.length);
        // Only a message with an answer due is sure to end a slide, and not a part of a replay.
        if (size < BATCH_SIZE || message.partition < message.partitions - 1 || message.due.length === 0) continue;
        yield batch;
        [batch, size] = [[], 0];
        await this.#executor.review();
      }
      if (batch.length > 0) yield batch;
      await this.#executor.review();
    }
  }

  /** Reads ahead while threads work, and yet gives each result as soon as it is there, however slow the source. */
  async *#results(source: PointSource, drain: boolean): AsyncGenerator<ProudResult> {
    if (this.#phase !== "new") throw new InputError("A run can be read only once. Start another.");
    this.#phase = "reading";
    const merger = new Merger(this.plan);
    const batches = this.#batches(source, drain);
    const pending: Promise<ReportMessage[]>[] = [];
    const failures: unknown[] = [];
    const read = (): Promise<IteratorResult<SlideMessage[]>> =>
      batches.next().catch((error) => {
        failures.push(error);
        return { done: true, value: undefined };
      });
    try {
      for (let next: ReturnType<typeof read> | undefined = read(); next || pending.length > 0; ) {
        const event = await Promise.race([
          ...pending.slice(0, 1),
          ...(next && pending.length < MAX_PENDING ? [next] : []),
        ]);
        if (Array.isArray(event)) {
          pending.shift();
          for (const report of event) for (const result of merger.add(report)) yield result;
        } else if (event.done) next = undefined;
        else {
          const work = this.#executor.run(event.value);
          // Its failure is raised when its turn comes.
          work.catch(() => {});
          pending.push(work);
          next = read();
        }
      }
      if (failures.length > 0) throw failures[0];
      this.#phase = "done";
    } finally {
      // Not awaited, because a live source may be waiting for its next point.
      batches.return(undefined).catch(() => {});
      await this.#executor.close();
    }
  }
}

/**
 * Answers distance-outlier queries on every window of a stream, exactly.
 * @example
 * for await (const { end, ids } of detectOutliers(points, { W: 10_000, S: 500, R: 0.45, k: 50 })) console.log(end, ids);
 */
export function detectOutliers(source: PointSource, config: ProudConfig, options: RunOptions = {}): ProudRun {
  return new ProudRun(source, createPlan(config, options.registry), options);
}
