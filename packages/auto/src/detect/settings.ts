// From the caller's options to a detector and rules.
import { countryHolidays, type Years } from "@tsad/calendar";
import {
  type Holiday,
  InputError,
  isInputError,
  type ReadRules,
  type RuleOptions,
  resolveOptions,
  ruleOptions,
  suggest,
} from "@tsad/core";
import { ownRegistry } from "./job.js";
import type { DetectOptions } from "./types.js";

const RULES = Object.keys(ruleOptions.properties);

function yearsOf(times: Float64Array): Years {
  let first = Infinity;
  let last = -Infinity;
  for (const time of times) {
    first = Math.min(first, time);
    last = Math.max(last, time);
  }
  // A zone may move a time into the next year, and a holiday may be kept in the year before its own.
  const year = (time: number): number => Math.max(1900, Math.min(2200, new Date(time).getUTCFullYear()));
  return [year(first) - 1, year(last) + 1];
}

/** `others` are the names of the options that are no rules. With `times`, only their years' holidays are worked out. */
export async function rulesOf(
  options: Pick<DetectOptions, "known">,
  others: readonly string[],
  times?: Float64Array,
): Promise<ReadRules> {
  const given: Record<string, unknown> = Object.fromEntries(
    Object.entries(options).filter(([name]) => !others.includes(name)),
  );
  const written = (time: unknown): unknown => (time instanceof Date ? time.toJSON() : time);
  if (Array.isArray(options.known))
    given.known = options.known.map((range) => ({ ...range, start: written(range.start), end: written(range.end) }));
  let rules: RuleOptions;
  try {
    rules = resolveOptions(ruleOptions, given, ownRegistry(), "options");
  } catch (error) {
    const [, stray] = (isInputError(error) && /^options\.(\w+): there is no such option/.exec(error.message)) || [];
    throw stray
      ? new InputError(`options.${stray}: there is no such option.${suggest(stray, [...others, ...RULES])}`)
      : error;
  }
  const { holidays, known } = rules;
  if (typeof known === "string")
    throw new InputError("options.known: a program gives a list of ranges, and not a file.");
  const years = holidays && times?.length ? yearsOf(times) : undefined;
  const daysOf = async (each: string | Holiday): Promise<Holiday[]> =>
    typeof each === "string" ? countryHolidays(each, years) : [each];
  const days = holidays === undefined ? undefined : (await Promise.all([holidays].flat().map(daysOf))).flat();
  return { ...rules, known, holidays: days };
}
