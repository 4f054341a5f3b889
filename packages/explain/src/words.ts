// An explanation as sentences, the same in every locale.
import type { Cause, SliceExplanation } from "./results.js";

/** @internal */
export function formatAmount(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return value.toLocaleString("en-US", size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

/** Such as `store=s3, product=milk`. @internal */
export function sliceName({ where }: Pick<Cause, "where">): string {
  return Object.entries(where)
    .map(([name, value]) => `${name}=${value === "" ? '""' : value}`)
    .join(", ");
}

function against({ value, expected }: Pick<Cause, "value" | "expected">): string {
  return `${formatAmount(value)} against ${formatAmount(expected)} expected`;
}

function whatItDid(cause: Cause): string {
  const figures = cause.of === "per" ? `its denominator is ${against(cause)}` : against(cause);
  if (cause.change === "appeared") return `it is new, ${cause.of === "per" ? "and " : "with "}${figures}`;
  if (cause.change === "vanished") return `it has vanished, ${cause.of === "per" ? "and " : "with "}${figures}`;
  return cause.change === "mix" ? `the mix changed, as ${figures}` : figures;
}

function roleOf({ share }: Cause, change: string): string {
  const percent = Math.round(100 * Math.abs(share));
  if (share < 0) return `works against the ${change}`;
  return `accounts for ${percent >= 100 ? "all" : `${percent}%`} of the ${change}`;
}

/**
 * One sentence for each cause, or one that says why there is none.
 *
 * @example
 * describeExplanation(explainSlices(cube, { at }));
 * // ["store=s3 accounts for 94% of the fall: 412 against 1,380 expected."]
 */
export function describeExplanation(explanation: SliceExplanation): string[] {
  const { finding, moved, causes, recurring } = explanation;
  const change = explanation.value < explanation.expected ? "fall" : "rise";
  const total = against(explanation);
  const [nearest] = explanation.alternatives;
  if (finding !== "slices" && nearest) {
    return [
      `No slice is clearly beyond its usual range. The total is ${total}.`,
      `The nearest is ${sliceName(nearest)}: ${whatItDid(nearest)}.`,
    ];
  }
  if (finding === "nothing") return [`Nothing stands out: the total is ${total}, and no slice is unusual.`];
  if (finding === "everything")
    return [`Everything moved together, and no slice stands out in the ${change}: ${total}.`];
  const sentences = causes.map((cause) => {
    if (!moved && (cause.change === "appeared" || cause.change === "vanished"))
      return `${sliceName(cause)} ${cause.change}: ${cause.of === "per" ? "its denominator is " : ""}${against(cause)}.`;
    const role = moved ? roleOf(cause, change) : cause.value < cause.expected ? "fell" : "rose";
    return `${sliceName(cause)} ${role}: ${whatItDid(cause)}.`;
  });
  if (!moved) sentences.push(`The total is within its usual range: ${total}.`);
  if (recurring)
    sentences.push("The same seems to have happened before, so only the calm earlier steps count as normal.");
  return sentences;
}
