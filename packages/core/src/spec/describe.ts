import { findBlueprint } from "./blueprint.js";
import { expectation } from "./expectation.js";
import type { OptionSchema } from "./nested.js";
import { resolveSpec } from "./resolve.js";
import type { AnyPart, Blueprint, Registry } from "./types.js";

export interface OptionDescription {
  /** With dots where options are grouped, as in `alarm.coolDown`. */
  name: string;
  description: string;
  accepts: string;
  required: boolean;
  default?: unknown;
  aliases: string[];
}

export interface PartDescription {
  type: string;
  kind: string;
  tags: readonly string[];
  outputs?: readonly string[];
  description: string;
  aliases: string[];
  options: OptionDescription[];
}

function bareOptions(part: AnyPart, registry: Registry): Blueprint["options"] | undefined {
  try {
    return resolveSpec(part.type, registry, part.kind).options;
  } catch {
    // A part with a required option has no bare form.
    return undefined;
  }
}

/** A value as short JSON: a nested part with many options leaves out those at their default. */
function abridged(value: unknown, registry: Registry): unknown {
  if (Array.isArray(value)) return value.map((item) => abridged(item, registry));
  const blueprint = findBlueprint(value);
  if (!blueprint) return value;
  const isSmall = Object.keys(blueprint.options).length <= 2;
  const usual = (isSmall ? undefined : bareOptions(blueprint.part, registry)) ?? {};
  const differing = Object.entries(blueprint.options)
    .map(([name, option]) => [name, abridged(option, registry)] as const)
    .filter(([name, option]) => JSON.stringify(option) !== JSON.stringify(abridged(usual[name], registry)));
  return { type: blueprint.part.type, ...(differing.length > 0 && { config: Object.fromEntries(differing) }) };
}

/** A part's declaration as plain JSON, for `tsad describe` and the reference. */
export function describePart(part: AnyPart, registry: Registry): PartDescription {
  const bare = bareOptions(part, registry);
  const optionsOf = ({ properties = {}, required = [] }: OptionSchema, prefix: string): OptionDescription[] =>
    Object.entries(properties).flatMap(([name, option]) => {
      const initial = typeof option.default === "function" ? bare?.[prefix + name] : option.default;
      const own = {
        name: prefix + name,
        description: option.description ?? "",
        accepts: expectation(option),
        required: required.includes(name) && option.default === undefined,
        default: abridged(initial, registry),
        aliases: Object.entries(part.aliases ?? {}).flatMap(([alias, target]) =>
          target === prefix + name ? alias : [],
        ),
      };
      return [own, ...optionsOf(option, `${own.name}.`)];
    });
  const { type, kind, tags = [], description, typeAliases = {} } = part;
  return {
    type,
    kind,
    tags,
    outputs: part.outputs,
    description,
    aliases: Object.keys(typeAliases),
    options: optionsOf(part.options as OptionSchema, ""),
  };
}
