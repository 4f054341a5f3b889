import { InputError } from "../errors.js";
import { findBlueprint } from "../spec/blueprint.js";
import { SpecResolver } from "../spec/resolve.js";
import type { Blueprint } from "../spec/types.js";
import { Zone } from "../time/zone.js";
import type { RuleOptions } from "./options.js";

export type DetectorSettings = Pick<RuleOptions, "zone" | "period" | "counter">;

/** Gives the same blueprint if no detector within it has the option. */
function withEvery(blueprint: Blueprint, name: string, value: unknown): Blueprint {
  const { part } = blueprint;
  let isChanged = part.kind === "detector" && Object.hasOwn(part.options.properties, name);
  const own = isChanged && { [name]: value };
  const within = (option: unknown): unknown => {
    if (Array.isArray(option)) return option.map(within);
    const inner = findBlueprint(option);
    if (!inner) return option;
    const changed = withEvery(inner, name, value);
    isChanged ||= changed !== inner;
    return changed;
  };
  const options = Object.fromEntries(Object.entries(blueprint.options).map(([key, option]) => [key, within(option)]));
  return isChanged ? new SpecResolver(undefined).part(part, { ...options, ...own }, part.type) : blueprint;
}

/**
 * Sets `zone`, `period` and `counter` on each detector of a spec that has them, nested ones too.
 *
 * @example
 * withSettings(blueprintOf(Auto()), { zone: "Europe/Berlin" }).options.zone; // "Europe/Berlin"
 */
export function withSettings<Instance>(
  blueprint: Blueprint<Instance>,
  settings: DetectorSettings,
): Blueprint<Instance> {
  Zone.of(settings.zone);
  let result: Blueprint = blueprint;
  for (const name of ["zone", "period", "counter"] as const) {
    if (settings[name] === undefined) continue;
    const changed = withEvery(result, name, settings[name]);
    // The zone still matters to the reader and the buckets.
    if (changed === result && name !== "zone")
      throw new InputError(`${blueprint.part.type} has no option ${name}. Leave it out, or use the default detector.`);
    result = changed;
  }
  return result as Blueprint<Instance>;
}
