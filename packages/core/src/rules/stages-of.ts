import { InputError, isInputError, preview } from "../errors.js";
import type { Stage } from "../pipeline/contracts.js";
import { Buckets } from "../shaping/buckets.js";
import { givesBand } from "../spec/blueprint.js";
import type { Blueprint } from "../spec/types.js";
import { Departures } from "./departures.js";
import { Holidays } from "./holidays.js";
import { Known } from "./known.js";
import type { Holiday, KnownRange, RuleOptions } from "./options.js";

/** Options whose countries and files have been read. */
export interface ReadRules extends Omit<RuleOptions, "holidays" | "known"> {
  holidays?: readonly Holiday[];
  known?: readonly KnownRange[];
}

/** Says once that the rows of a series repeat a time. */
const repeatNotice: Stage = {
  open(_state, context) {
    let hasTold = false;
    return {
      judge(part) {
        const { times } = part.data;
        // A reader tells of repeats in an input with no key, and live rows may well share a time of arrival.
        if (hasTold || part.key === "" || context?.arrival === "live" || !times) return part;
        hasTold = times.some((time, row) => time === times[row - 1]);
        if (hasTold) {
          context?.notice?.(
            `Rows of ${preview(part.key)} repeat a time. They are not added up, but taken as readings of one value. To combine them, give --aggregate sum, mean or another.`,
          );
        }
        return part;
      },
    };
  },
};

/** The user wrote an option, and not the part that it became. */
function built(build: () => Stage): Stage {
  try {
    return build();
  } catch (error) {
    throw isInputError(error) ? new InputError(error.message.replace(/^(Buckets|Departures): /, "")) : error;
  }
}

/**
 * The stages that the options ask for, in their order. `detector` must have a band if a rule reads one.
 *
 * @example
 * const stages = stagesOf({ every: "1d", aggregate: "sum", direction: "down" }, detectors.blueprint);
 */
export function stagesOf(options: ReadRules, detector: Blueprint): Stage[] {
  const { every, aggregate, lateness, zone, known, holidays } = options;
  const { direction, minChange, detectionDirection, minDevFromExpected, minRelDevFromExpected } = options;
  const departures = { direction, minChange, detectionDirection, minDevFromExpected, minRelDevFromExpected };
  const [rule] = Object.entries(departures).find(([, value]) => value !== undefined && value !== "both") ?? [];
  if (rule && !givesBand(detector)) {
    throw new InputError(
      `${rule} needs expected values, and ${detector.part.type} gives none. Leave it out, or use a detector with a band, such as the default.`,
    );
  }
  const isBucketed = every !== undefined || aggregate !== undefined;
  if (lateness !== undefined && !isBucketed)
    throw new InputError("lateness is how long a bucket waits. Give every too.");
  return [
    ...(known ? [Known({ ranges: known, zone })] : []),
    isBucketed ? built(() => Buckets({ every, aggregate, lateness, zone })) : repeatNotice,
    ...(holidays ? [Holidays({ days: holidays, zone })] : []),
    ...(rule ? [built(() => Departures(departures))] : []),
  ];
}
