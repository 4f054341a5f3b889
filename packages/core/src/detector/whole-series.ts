// One way to fit and score a whole input, whichever kind of detector it is.
import type { Awaitable } from "../awaitable.js";
import type { Rows } from "../data/row-layout.js";
import { decodeState, encodeState } from "../snapshot/codec.js";
import { blueprintOf, saveState } from "../spec/blueprint.js";
import type { Saved } from "../spec/types.js";
import type { FitOptions } from "./batch-detector.js";
import type { Detector } from "./define-detector.js";
import type { Scored } from "./results.js";
import type { ProcessOptions } from "./streaming-detector.js";

/** An independent copy with the same state. @internal */
export function cloneWithState<Instance extends object>(instance: Instance): Instance {
  return blueprintOf(instance).build({ saved: decodeState(encodeState(saveState(instance))) as Saved });
}

/** Learns the rows and gives their scores: a batch detector's training scores, or a streaming one's in order. */
export function fitAndScore(
  detector: Detector,
  rows: Rows,
  options: FitOptions & ProcessOptions & { canWait: boolean },
): Awaitable<Scored> {
  return detector.mode === "batch" ? detector.fitWhenReady(rows, options) : detector.process(rows, options);
}

/** Scores rows as new ones and leaves the detector as it was. */
export function scoreAsNew(detector: Detector, rows: Rows, options?: ProcessOptions): Scored {
  return detector.mode === "batch" ? detector.predictNew(rows) : cloneWithState(detector).process(rows, options);
}
