// The views that suit the strongest anomaly may miss another kind, so it is hidden and the views are chosen again.
import { ORDER } from "./autoregression.js";
import { type BlendWeights, blend, sharesOf } from "./blend.js";
import type { Habits } from "./habits.js";
import { findHills } from "./hills.js";
import { ceilingTraits } from "./noise-ceiling.js";
import { candidatesOf, excessOf, isPlainNoise, seriesTraits } from "./traits.js";
import type { Layer, Survey } from "./views.js";
import { WindowSums } from "./window-sums.js";

export interface Round {
  heights: Float64Array;
  top: number;
  /** See `noiseCeiling`. */
  traits: Record<string, number>;
}

const MOST_ROUNDS = 4;
/** A wild value upsets the forecasts of this many rows on each side. */
const ECHO = ORDER + 4;
/** Hills above this share of a round's top are hidden from the next. */
const HIDDEN_ABOVE = 0.7;
/** Counts as this many missing rows, which is enough to hide a window of any length. */
const EVENT_WEIGHT = 1000;

/** In a series that wanders, every level is new once. */
export function withoutLevels(layer: Layer): Layer {
  const views = Object.entries(layer.views).filter(([kind]) => !kind.startsWith("level") && kind !== "offset");
  return { ...layer, views: Object.fromEntries(views) };
}

/** `gaps` is 1 for each row that is made up. `ordinary` is the survey of healthy rows, or `scored` itself. */
export function* rounds(
  scored: Survey,
  ordinary: Survey,
  habits: Habits,
  gaps: Uint8Array,
  weights: BlendWeights,
): Generator<Round> {
  const series = seriesTraits(ordinary, habits);
  const layers = habits.wanders ? scored.layers.map(withoutLevels) : scored.layers;
  const plain = Number(isPlainNoise(ordinary));
  const hidden = Uint16Array.from(gaps);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const candidates = candidatesOf(layers, ordinary.layers, series, new WindowSums(hidden));
    if (candidates.length === 0) return;
    const shares = sharesOf(candidates, weights);
    const heights = blend(candidates, shares, hidden.length);
    const top = heights.reduce((most, height) => Math.max(most, height), 0);
    const usual =
      scored === ordinary
        ? heights
        : blend(candidates, shares, ordinary.values.length, ({ usual, norm }) => excessOf(usual, norm.centre));
    yield {
      heights,
      top,
      traits: {
        ...ceilingTraits(usual, top, candidates, shares),
        wanders: Number(habits.wanders),
        beats: series.beats,
        noisy: series.novelty64,
        plain,
      },
    };
    for (const { from, to } of findHills(heights, HIDDEN_ABOVE * top))
      hidden.fill(EVENT_WEIGHT, Math.max(0, from - ECHO), to + ECHO);
  }
}
