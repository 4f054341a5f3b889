// From the slices that changed to an answer: which of them matter, and how much.
import { sum } from "@tsad/core";
import type { Cause, SliceExplanation } from "./results.js";

/** A cause before its share is known. `effect` is by how much it moved the total. */
export type Contribution = Omit<Cause, "share"> & { effect: number };

/** A share of a change that is too small to be part of the answer. */
const IMMATERIAL = 0.1;
const MOST_ALTERNATIVES = 5;

export function account(
  total: Pick<SliceExplanation, "value" | "expected" | "moved">,
  found: readonly Contribution[],
  rivals: readonly Contribution[],
): SliceExplanation {
  const change = total.value - total.expected;
  const withShareOf =
    (whole: number) =>
    ({ effect, ...cause }: Contribution): Cause => ({ ...cause, share: effect / whole || 0 });
  if (found.length === 0) {
    const near = rivals.slice(0, MOST_ALTERNATIVES);
    const whole = total.moved ? change : near[0]?.effect;
    const finding = total.moved ? "everything" : "nothing";
    return { finding, ...total, causes: [], alternatives: near.map(withShareOf(whole)) };
  }
  const ranked = [...found].sort((a, b) => Math.abs(b.effect) - Math.abs(a.effect));
  const largest = Math.abs(ranked[0].effect);
  // Causes that are certain and that add up to the change vouch for it, even where the total alone is too noisy to tell.
  const moved = total.moved || Math.abs(sum(found.map(({ effect }) => effect)) / change - 1) < 0.5;
  const direction = Math.sign(moved ? change : ranked[0].effect);
  // One that works against the change is part of the answer only if it hides much of it.
  const matters = ({ effect }: Contribution): boolean =>
    Math.abs(effect) >= largest * (effect * direction > 0 ? IMMATERIAL : 0.5);
  const causes = ranked.filter(matters).sort((a, b) => direction * (b.effect - a.effect));
  const whole = moved ? change : direction * sum(causes.map(({ effect }) => Math.abs(effect)));
  const keyOf = ({ where }: Contribution): string => JSON.stringify(where);
  const named = new Set(causes.map(keyOf));
  const alternatives = [...rivals, ...ranked].filter((each) => !named.has(keyOf(each)) && named.add(keyOf(each)));
  return {
    finding: "slices",
    ...total,
    moved,
    causes: causes.map(withShareOf(whole)),
    alternatives: alternatives.slice(0, MOST_ALTERNATIVES).map(withShareOf(whole)),
  };
}
