import { InputError } from "../errors.js";
import { findBlueprint } from "./blueprint.js";
import type { OptionSchema } from "./nested.js";
import { optionMeant } from "./option-names.js";
import { isRecord, MAX_SPEC_DEPTH, resolveSpec } from "./resolve.js";
import type { AnyPart, Registry, Spec } from "./types.js";

function asSpec(value: unknown): unknown {
  return findBlueprint(value)?.spec ?? (typeof value === "string" ? { type: value } : value);
}

class Edit {
  constructor(
    private readonly registry: Registry,
    private readonly path: string,
    private readonly value: unknown,
  ) {}

  inSpec(given: unknown, kind: string | undefined, steps: string[]): unknown {
    const spec = asSpec(given);
    if (!isRecord(spec)) throw new InputError(`${this.path}: there is no part to set this on. Set the part first.`);
    const part = this.registry.find(String(spec.type), kind);
    const rest = steps[0] === "config" && steps.length > 1 ? steps.slice(1) : steps;
    return { ...spec, config: this.#inObject(spec.config, (part?.options ?? {}) as OptionSchema, rest, part) };
  }

  #inObject(given: unknown, schema: OptionSchema, [step, ...rest]: string[], owner?: AnyPart): unknown {
    const names = Object.keys(schema.properties ?? {});
    const config = isRecord(given) ? given : {};
    const keys = [...Object.keys(config), step];
    const meaning = (key: string): string => optionMeant(key, keys, names, owner) ?? key;
    // What a joint alias means may change with a later edit, so it keeps its spelling.
    const spelling = (key: string): string => (Object.hasOwn(owner?.jointAliases ?? {}, key) ? key : meaning(key));
    const entries = new Map(
      Object.entries(config).map(([key, item]) => [meaning(key), [spelling(key), item] as const]),
    );
    const name = meaning(step);
    const option = names.includes(name) ? (schema.properties?.[name] ?? {}) : {};
    const current = rest.length > 0 ? (entries.get(name)?.[1] ?? this.#default(option, owner, name)) : undefined;
    return Object.fromEntries(entries.set(name, [spelling(step), this.#within(current, option, rest)]).values());
  }

  /** A part's default may depend on its other options, so it comes from the part with none set. */
  #default(option: OptionSchema, owner: AnyPart | undefined, name: string): unknown {
    if (!owner || typeof option.default !== "function") return option.default;
    return resolveSpec(owner.type, this.registry, owner.kind).spec.config?.[name];
  }

  #within(current: unknown, schema: OptionSchema, steps: string[]): unknown {
    if (steps.length === 0) return this.value;
    const kind = schema.partKind ?? schema.anyOf?.find((choice) => choice.partKind)?.partKind;
    if (kind) return this.inSpec(current, kind, steps);
    if (!Array.isArray(current)) return this.#inObject(current, schema, steps);
    const index = Number(steps[0]);
    if (!(index in current)) throw new InputError(`${this.path}: the list has positions 0 to ${current.length - 1}.`);
    return current.with(index, this.#within(current[index], schema.items ?? {}, steps.slice(1)));
  }
}

/**
 * A copy of a spec with one option set. `path` leads into nested parts and lists, as in `detectors.0.windowSize`.
 * scikit-learn's `detector__n_neighbors` works too. The result is checked when it is built.
 */
export function withOption(spec: Spec | string, path: string, value: unknown, registry: Registry): Spec {
  const steps = path.split(/[.[\]]+|(?<=[a-z\d])__(?=[a-z\d])/i).filter(Boolean);
  if (steps.length === 0 || steps.length > 3 * MAX_SPEC_DEPTH) {
    throw new InputError(`"${path.slice(0, 60)}" is not the path of an option. Write it like detectors.0.windowSize.`);
  }
  return new Edit(registry, path, value).inSpec(spec, undefined, steps) as Spec;
}
