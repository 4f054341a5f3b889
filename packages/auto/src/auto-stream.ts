import { defineStreamingDetector, type ModelContext, type StreamModel, Type } from "@tsad/core";
import { cutoffAt, sensitivityOption } from "./sensitivity.js";
import { Watch, type WatchState } from "./stream/watch.js";

/**
 * Asks at several lengths whether the level, the roughness, the shape or the departure from the season is new, and by
 * how much compared with what was new before. Only the row that opens an incident is flagged. See docs/quality.md.
 */
export const AutoStream = defineStreamingDetector({
  type: "AutoStream",
  description:
    "Needs no settings: raises one alarm when a stream does something that it has not done before, and says what.",
  tags: ["multivariate", "context", "bounded", "explains", "shift-invariant", "scale-invariant"],
  options: Type.Object({ sensitivity: sensitivityOption() }),
  threshold: () => undefined,
  create: ({ sensitivity }, { features, state }: ModelContext<WatchState>): StreamModel =>
    new Watch({ cutoff: cutoffAt(sensitivity), features }, state),
});
