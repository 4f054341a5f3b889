import Type from "typebox";
import { saveState } from "../spec/blueprint.js";
import { definePart } from "../spec/define.js";
import { nested } from "../spec/nested.js";
import type { Blueprint, Saved } from "../spec/types.js";
import { QuantileSketch, type QuantileSketchState } from "../stats/quantile-sketch.js";
import { SlidingQuantile } from "../stats/sliding-quantile.js";
import { type Tracker, windowSizeOption } from "./tracker.js";

class StreamQuantile extends QuantileSketch implements Tracker {
  constructor(
    private readonly q: number,
    state?: QuantileSketchState,
  ) {
    super(state);
  }

  override push(value: number): void {
    if (Number.isFinite(value)) super.push(value);
  }

  get(): number {
    return this.quantile(this.q);
  }
}

export function createQuantileTracker(windowSize: number, q: number, state?: unknown): Tracker {
  return windowSize === 0
    ? new StreamQuantile(q, state as QuantileSketchState | undefined)
    : new SlidingQuantile(windowSize, q, state as Float64Array | undefined);
}

/** An option that replaces one of a part's built-in trackers. */
export function trackerOption(description: string): Type.TOptional<Type.TUnsafe<Blueprint<Tracker>>> {
  return Type.Optional(nested<Tracker>("tracker", { description }));
}

/** The tracker that a spec chose, or else the built-in one, with the matching way to save it. */
export class TrackerSlot<Kind extends Tracker = Tracker> {
  readonly tracker: Kind;
  readonly #chosen: boolean;

  constructor(chosen: Blueprint<Kind> | undefined, state: unknown, builtIn: (state: unknown) => Kind) {
    this.#chosen = chosen !== undefined;
    this.tracker = chosen ? chosen.build({ saved: state as Saved | undefined }) : builtIn(state);
  }

  save(): unknown {
    return this.#chosen ? saveState(this.tracker) : this.tracker.save();
  }
}

export function quantileSlot(
  chosen: Blueprint<Tracker> | undefined,
  windowSize: number,
  q: number,
  state: unknown,
): TrackerSlot {
  return new TrackerSlot(chosen, state, (saved) => createQuantileTracker(windowSize, q, saved));
}

/** What is wrong when a chosen tracker follows another quantile than its role needs. */
export function checkQuantile(name: string, chosen: Blueprint | undefined, q: number): string | undefined {
  const actual = chosen?.options.q ?? q;
  return actual === q ? undefined : `${name} must track q = ${q}, not ${actual}.`;
}

export const QuantileTracker = definePart({
  type: "QuantileTracker",
  kind: "tracker",
  description:
    "A quantile. Over a window it is exact, in O(log w) per value. Over the whole stream it is exact for 512 values and then a t-digest in constant memory.",
  options: Type.Object({
    q: Type.Number({ default: 0.5, minimum: 0, maximum: 1, description: "The quantile." }),
    windowSize: windowSizeOption(1000),
  }),
  aliases: { quantile: "q" },
  typeAliases: {
    BufferedSlidingQuantileTracker: {},
    SimpleSlidingQuantileTracker: {},
    BufferedLandmarkQuantileTracker: { windowSize: 0 },
  },
  create: ({ q, windowSize }, { state }) => createQuantileTracker(windowSize, q, state),
});

export const MedianTracker = definePart({
  type: "MedianTracker",
  kind: "tracker",
  description: "The median: QuantileTracker at 0.5.",
  options: Type.Object({
    windowSize: windowSizeOption(1000),
    quantileTracker: trackerOption("A tracker of the 0.5 quantile, in place of windowSize."),
  }),
  check: ({ quantileTracker }) => checkQuantile("quantileTracker", quantileTracker, 0.5),
  create({ windowSize, quantileTracker }, { state }): Tracker {
    const slot = quantileSlot(quantileTracker, windowSize, 0.5, state);
    return { push: (value) => slot.tracker.push(value), get: () => slot.tracker.get(), save: () => slot.save() };
  },
});
