import type { Static, TObject } from "typebox";
import { Check } from "typebox/schema";
import { InputError, preview } from "../errors.js";
import { CheckedSpec, findBlueprint, isPlainFunction, PlainFunction } from "./blueprint.js";
import { expectation } from "./expectation.js";
import { foldName, suggest } from "./names.js";
import type { OptionSchema } from "./nested.js";
import { optionHint, optionMeant } from "./option-names.js";
import type { AnyPart, Blueprint, Registry } from "./types.js";

export const MAX_SPEC_DEPTH = 32;
export const MAX_SPEC_PARTS = 1000;

/** @internal */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value if it is a list, and else an empty one. @internal */
export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function fail(path: string, problem: string): never {
  throw new InputError(`${path}: ${problem}`);
}

function mismatch(path: string, schema: OptionSchema, value: unknown): never {
  return fail(path, `expected ${expectation(schema)}, got ${preview(value)}.`);
}

/** One walk over one spec: checks it, maps aliases and fills in defaults. */
export class SpecResolver {
  #depth = 0;
  #parts = 0;

  constructor(private readonly registry: Registry | undefined) {}

  spec(value: unknown, kind: string | undefined, path: string): Blueprint {
    const known = findBlueprint(value);
    if (known) {
      const { type, kind: actual } = known.part;
      return kind === undefined || actual === kind ? known : fail(path, `${type} is of kind ${actual}, not ${kind}.`);
    }
    const spec = typeof value === "string" ? { type: value } : value;
    if (!isRecord(spec) || typeof spec.type !== "string") {
      return fail(path, `expected a spec such as {"type": "NAME", "config": {}}, got ${preview(value)}.`);
    }
    const stray = Object.keys(spec).find((key) => !["type", "config", "$schema"].includes(key));
    if (stray !== undefined) fail(`${path}.${stray}`, `a spec has only "type" and "config". Put options in "config".`);
    const part = this.#findPart(spec.type, kind, `${path}.type`);
    const folded = foldName(spec.type);
    const implied = Object.entries(part.typeAliases ?? {}).find(([alias]) => foldName(alias) === folded)?.[1];
    return this.part(part, spec.config ?? {}, `${path}.config`, implied);
  }

  part(part: AnyPart, config: unknown, path: string, implied?: Record<string, unknown>): Blueprint {
    if (++this.#depth > MAX_SPEC_DEPTH) fail("$", `parts nest more than ${MAX_SPEC_DEPTH} deep. Flatten the spec.`);
    if (++this.#parts > MAX_SPEC_PARTS) fail("$", `the spec has more than ${MAX_SPEC_PARTS} parts. Split it.`);
    const options = this.object(part.options as OptionSchema, config, path, part, implied);
    const problem = part.check?.(options as never);
    if (problem) fail(path, problem);
    this.#depth--;
    return new CheckedSpec(part, options);
  }

  object(
    schema: OptionSchema,
    value: unknown,
    path: string,
    owner?: AnyPart,
    implied: Record<string, unknown> = {},
  ): Record<string, unknown> {
    if (!isRecord(value)) return mismatch(path, { type: "object" }, value);
    const given = this.#givenOptions(Object.keys(schema.properties ?? {}), value, path, owner);
    const options: Record<string, unknown> = {};
    for (const [name, option] of Object.entries(schema.properties ?? {})) {
      // Null stands for the default, as None does in Python, unless the option gives it a meaning.
      const keepsNull = given.get(name) === null && takesNull(option);
      const chosen = keepsNull ? null : (given.get(name) ?? implied[name] ?? defaultOf(option, options));
      if (chosen !== undefined) options[name] = this.#value(option, chosen, `${path}.${name}`);
      else if (schema.required?.includes(name)) fail(`${path}.${name}`, `is required. Give ${expectation(option)}.`);
    }
    return options;
  }

  #givenOptions(names: string[], config: object, path: string, owner?: AnyPart): Map<string, unknown> {
    const given = new Map<string, unknown>();
    const entries = Object.entries(config).filter(([, value]) => value !== undefined);
    const keys = entries.map(([key]) => key);
    for (const [key, value] of entries) {
      const name = optionMeant(key, keys, names, owner);
      if (name === undefined) {
        const hint = optionHint(key, keys, names, owner, this.registry);
        fail(`${path}.${key}`, `${owner ? `${owner.type} has` : "there is"} no such option.${hint}`);
      }
      if (given.has(name)) fail(`${path}.${key}`, `"${name}" is given twice under different names. Keep one.`);
      given.set(name, value);
    }
    return given;
  }

  #findPart(type: string, kind: string | undefined, path: string): AnyPart {
    if (!this.registry) fail(path, `${preview(type)} needs a registry. Pass one, or give an instance of the part.`);
    const part = this.registry.find(type, kind);
    if (part) return part;
    const other = this.registry.find(type);
    if (other) fail(path, `${other.type} is of kind ${other.kind}, not ${kind}.`);
    const names = this.registry.parts.filter((each) => !kind || each.kind === kind).map((each) => each.type);
    return fail(path, `unknown ${kind ?? "type"} ${preview(type)}.${suggest(type, names)}`);
  }

  #value(schema: OptionSchema, value: unknown, path: string): unknown {
    if (schema.partKind) {
      if (schema.declaredBy && isPlainFunction(value))
        return new PlainFunction(value, schema.partKind, schema.declaredBy);
      if (schema.fromNumber && typeof value === "string" && !Number.isNaN(Number(value.trim() || undefined)))
        fail(path, `${preview(value)} is text. Write the number without quotes.`);
      const spec = typeof value === "number" && schema.fromNumber ? schema.fromNumber(value) : value;
      return this.spec(spec, schema.partKind, path);
    }
    if (schema.properties) return this.object(schema, value, path);
    if (schema.anyOf) return this.#alternative(schema, schema.anyOf, value, path);
    const { items, minItems = 0, maxItems = Infinity } = schema;
    if (items && !Array.isArray(items)) {
      if (!Array.isArray(value) || value.length < minItems || value.length > maxItems) mismatch(path, schema, value);
      return value.map((item, index) => this.#value(items, item, `${path}[${index}]`));
    }
    return Check(schema, value) ? value : mismatch(path, schema, value);
  }

  #alternative(schema: OptionSchema, choices: OptionSchema[], value: unknown, path: string): unknown {
    const named = choices.find((each) => each.enum);
    // Text that names no part is a slip in one of the listed names, which the message should then show.
    if (
      named &&
      typeof value === "string" &&
      !this.registry?.find(value) &&
      !choices.some((each) => !each.partKind && Check(each, value))
    )
      mismatch(path, schema, value);
    const choice =
      choices.find((each) => !each.partKind && Check(each, value)) ??
      choices.find((each) => (each.properties ? isRecord(value) : each.partKind && typeof value !== "number"));
    return choice ? this.#value(choice, value, path) : mismatch(path, schema, value);
  }
}

function takesNull(option: OptionSchema): boolean {
  return option.anyOf ? option.anyOf.some(takesNull) : !option.partKind && Check(option, null);
}

function defaultOf(option: OptionSchema, earlier: Record<string, unknown>): unknown {
  return typeof option.default === "function" ? option.default(earlier) : option.default;
}

/** Checks a spec against a registry. `kind` says what it must be, and `path` where it stands in a larger document. */
export function resolveSpec<Instance = unknown>(
  spec: unknown,
  registry: Registry,
  kind?: string,
  path = "$",
): Blueprint<Instance> {
  return new SpecResolver(registry).spec(spec, kind, path) as Blueprint<Instance>;
}

/** Checks a document that is not itself a spec, such as a config file, by the same rules as a part's options. */
export function resolveOptions<Options extends TObject>(
  schema: Options,
  value: unknown,
  registry: Registry,
  path = "$",
): Static<Options> {
  return new SpecResolver(registry).object(schema as OptionSchema, value, path) as Static<Options>;
}
