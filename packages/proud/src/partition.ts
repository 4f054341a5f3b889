import { longestWindow, takeExpired } from "./algorithms/points.js";
import type { Detection, Slide } from "./contracts.js";
import type { ReportMessage, SlideMessage } from "./messages.js";
import type { Plan } from "./plan.js";

export interface PartitionState {
  /** The slides of the longest window that have points. */
  window: Slide[];
  nextStep: number;
}

/** The second stage: one partition's algorithm. It may run on any thread or machine. */
export class Partition {
  readonly #state: PartitionState;
  #detection: Detection;

  /** `state` is what `save` returned. */
  constructor(
    private readonly plan: Plan,
    state: PartitionState = { window: [], nextStep: 0 },
  ) {
    this.#state = state;
    this.#detection = plan.algorithm.start(plan);
    for (const slide of state.window) this.#detection.step(slide, []);
  }

  /** Gives nothing for a message that it has taken before. */
  handle({
    step,
    partition,
    partitions,
    restart,
    due,
    end,
    ids,
    data,
    owned,
  }: SlideMessage): ReportMessage | undefined {
    const slide = { end, ids, data, owned };
    const { plan } = this;
    const state = this.#state;
    if (step < state.nextStep) return undefined;
    if (step > state.nextStep && !restart)
      throw new Error(`Partition ${partition} got step ${step}, but has not had step ${state.nextStep}.`);
    if (restart) this.#detection = plan.algorithm.start(plan);
    state.nextStep = step + 1;
    takeExpired(state.window, restart ? Infinity : end - longestWindow(plan));
    if (data.rows > 0) state.window.push(slide);
    const found = this.#detection.step(
      slide,
      due.map((index) => plan.queries[index]),
    );
    return { step, partition, partitions, restart, end, due, found };
  }

  save(): PartitionState {
    return this.#state;
  }
}
