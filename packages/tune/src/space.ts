import { foldName, InputError, isRecord, preview, suggest } from "@tsad/core";

export interface NumericRange {
  type: "float" | "int";
  low: number;
  high: number;
  log: boolean;
  step?: number;
}

export interface Choices {
  type: "categorical";
  choices: readonly unknown[];
}

export type Distribution = NumericRange | Choices;
/** What may vary, by name. */
export type Space = Record<string, Distribution>;
export type Params = Record<string, unknown>;

const FIELDS = ["type", "low", "high", "log", "step", "choices"];
const ALIASES: Record<string, string> = { paramspace: "type", categoryset: "choices" };

/** Checks a distribution as a user writes it: a list of choices, or an object with the fields above. */
export function parseDistribution(given: unknown, path: string): Distribution {
  const fail = (problem: string): never => {
    throw new InputError(`${path}: ${problem}`);
  };
  if (!Array.isArray(given) && !isRecord(given))
    return fail(`expected a list of choices or {"low": …, "high": …}, got ${preview(given)}.`);
  const entries = Object.entries(Array.isArray(given) ? { choices: given } : given).map(([key, value]) => {
    const name = Object.hasOwn(ALIASES, foldName(key)) ? ALIASES[foldName(key)] : foldName(key);
    return FIELDS.includes(name)
      ? [name, value ?? undefined]
      : fail(`there is no field "${key}".${suggest(key, FIELDS)}`);
  });
  const {
    choices,
    type = choices ? "categorical" : "float",
    low,
    high,
    log = false,
    step,
  } = Object.fromEntries(entries);
  if (type === "categorical")
    return Array.isArray(choices) && choices.length > 0 ? { type, choices } : fail("give at least one choice.");
  if (type !== "float" && type !== "int")
    return fail(`the type must be float, int or categorical, not ${preview(type)}.`);
  const isNumber = type === "int" ? Number.isSafeInteger : Number.isFinite;
  if (!isNumber(low) || !isNumber(high)) return fail(`low and high must be ${type === "int" ? "whole " : ""}numbers.`);
  if (low > high) return fail(`low, ${low}, is above high, ${high}.`);
  if (typeof log !== "boolean") return fail("log must be true or false.");
  if (step !== undefined && !(isNumber(step) && step > 0))
    return fail(`step must be a ${type === "int" ? "whole " : ""}number above 0.`);
  if (log && low <= 0) return fail("a log range must lie above 0.");
  if (log && step !== undefined && !(type === "int" && step === 1))
    return fail("a log range cannot have a step. Leave one out.");
  const spacing = step ?? (type === "int" ? 1 : undefined);
  if (spacing === undefined) return { type, low, high, log };
  return { type, low, high: tidy(low + Math.floor((high - low) / spacing + 1e-9) * spacing), log, step: spacing };
}

export function parseSpace(given: Record<string, unknown>, path = "space"): Space {
  if (Object.keys(given).length === 0)
    throw new InputError(`${path}: there is nothing to vary. Name at least one option.`);
  return Object.fromEntries(
    Object.entries(given).map(([name, value]) => [name, parseDistribution(value, `${path}.${name}`)]),
  );
}

/** Drops the rounding noise of steps such as 0.1. */
const tidy = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(12)));

/** How many values there are; infinite for a range with no step. */
export function countOf(distribution: Distribution): number {
  if (distribution.type === "categorical") return distribution.choices.length;
  const { low, high, step } = distribution;
  return low === high ? 1 : step ? Math.round((high - low) / step) + 1 : Infinity;
}

/** The ends on the sampling scale, widened so that the first and last steps are as likely as the others. */
function endsOf({ low, high, log, step = 0 }: NumericRange): number[] {
  return [low - step / 2, high + step / 2].map((end) => (log ? Math.log(end) : end));
}

/** The value at a position from 0 to 1. Samplers work on positions. */
export function valueAt(distribution: Distribution, position: number): unknown {
  if (distribution.type === "categorical") {
    return distribution.choices[
      Math.min(Math.floor(position * distribution.choices.length), distribution.choices.length - 1)
    ];
  }
  const { low, high, log, step } = distribution;
  const [from, to] = endsOf(distribution);
  const scaled = from + position * (to - from);
  const value = log ? Math.exp(scaled) : scaled;
  return Math.min(high, Math.max(low, step ? tidy(low + Math.round((value - low) / step) * step) : value));
}

export function positionOf(distribution: Distribution, value: unknown): number {
  if (distribution.type === "categorical") {
    const index = distribution.choices.findIndex((choice) => JSON.stringify(choice) === JSON.stringify(value));
    return (index + 0.5) / distribution.choices.length;
  }
  const [from, to] = endsOf(distribution);
  return from === to ? 0.5 : ((distribution.log ? Math.log(value as number) : (value as number)) - from) / (to - from);
}

export function paramsAt(space: Space, positions: ArrayLike<number>): Params {
  return Object.fromEntries(
    Object.entries(space).map(([name, distribution], j) => [name, valueAt(distribution, positions[j])]),
  );
}
