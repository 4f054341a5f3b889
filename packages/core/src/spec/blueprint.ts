import Type from "typebox";
import { InputError } from "../errors.js";
import type { AnyPart, Blueprint, BuildContext, PartContext, Saved, Spec } from "./types.js";

// A registered symbol, because a plugin may bring its own copy of this package.
const BLUEPRINT = Symbol.for("tsad.blueprint");

function toConfig(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(toConfig);
  const blueprint = findBlueprint(value);
  if (blueprint) return blueprint.spec;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, toConfig(item)]));
}

function currentState(part: AnyPart, { version, state }: Saved): unknown {
  const current = part.version ?? 1;
  if (version === current) return state;
  if (version < current && part.migrate) return part.migrate(state, version);
  const remedy = version > current ? "Upgrade tsad or the plugin." : "The part has no migration for it.";
  throw new InputError(`${part.type} was saved in state version ${version}, but reads version ${current}. ${remedy}`);
}

export class CheckedSpec<Instance> implements Blueprint<Instance> {
  constructor(
    readonly part: AnyPart,
    readonly options: Readonly<Record<string, unknown>>,
  ) {}

  get [BLUEPRINT](): Blueprint {
    return this;
  }

  get spec(): Spec {
    return { type: this.part.type, config: toConfig(this.options) as Record<string, unknown> };
  }

  build({ saved, features, notice }: BuildContext = {}): Instance {
    const context: PartContext = { blueprint: this, state: saved && currentState(this.part, saved), features, notice };
    const created = this.part.create(this.options as never, context as PartContext<never>);
    // A part may hand out one function for every config, so the mark goes on a copy.
    const instance = typeof created === "function" ? Object.assign(created.bind(undefined), created) : created;
    return Object.defineProperty(instance, BLUEPRINT, { value: this, configurable: true });
  }
}

type AnyFunction = (...values: never[]) => unknown;

/** A function that is neither a part nor the instance of one. */
export function isPlainFunction(value: unknown): value is AnyFunction {
  return typeof value === "function" && !findBlueprint(value) && !("kind" in value);
}

/** A caller's own function in the place of a part. It runs like one, but JSON cannot hold it. */
export class PlainFunction extends CheckedSpec<AnyFunction> {
  constructor(
    given: AnyFunction,
    kind: string,
    private readonly declaredBy: string,
  ) {
    super({ type: "a plain function", kind, description: "", options: Type.Object({}), create: () => given }, {});
  }

  override get spec(): Spec {
    throw new InputError(
      `A spec or a snapshot cannot hold a plain function. Declare the ${this.part.kind} with ${this.declaredBy}.`,
    );
  }
}

/** The blueprint of an instance, or of a blueprint itself; undefined for anything else. */
export function findBlueprint(value: unknown): Blueprint | undefined {
  return (value as { [BLUEPRINT]?: Blueprint } | null | undefined)?.[BLUEPRINT];
}

export function blueprintOf<Instance>(instance: Instance): Blueprint<Instance> {
  const blueprint = findBlueprint(instance);
  if (!blueprint) throw new InputError("This value has no spec. Build it with fromSpec, or by calling its part.");
  return blueprint as Blueprint<Instance>;
}

/** The spec of an instance, with every default written out so that it keeps its meaning in later releases. */
export function toSpec(instance: unknown): Spec {
  return blueprintOf(instance).spec;
}

/** The state of a nested part, for `blueprint.build({ saved })`. It may share arrays with the live instance. */
export function saveState(instance: object): Saved {
  const state = (instance as { save?(): unknown }).save?.() ?? null;
  return { version: blueprintOf(instance).part.version ?? 1, state };
}

/** Every key's detector asks for these, so they are kept. */
const innerOf = new WeakMap<Blueprint, Blueprint[]>();

function innerBlueprints(blueprint: Blueprint): Blueprint[] {
  const inner =
    innerOf.get(blueprint) ??
    Object.values(blueprint.options)
      .flat()
      .flatMap((value) => findBlueprint(value) ?? []);
  innerOf.set(blueprint, inner);
  return inner;
}

/** Whether a detector gives a band. One that wraps others has it only from them. */
export function givesBand(blueprint: Blueprint): boolean {
  if (!blueprint.part.outputs?.includes("band")) return false;
  const wrapped = innerBlueprints(blueprint).filter(({ part }) => part.kind === "detector");
  return wrapped.length === 0 || wrapped.some(givesBand);
}

/** The input columns that any part within a blueprint reads as categories. @internal */
export function categoricalColumns(blueprint: Blueprint): string[] {
  const inner = innerBlueprints(blueprint);
  return [...(blueprint.part.categorical?.(blueprint.options as never) ?? []), ...inner.flatMap(categoricalColumns)];
}
