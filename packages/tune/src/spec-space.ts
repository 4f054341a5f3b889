import {
  type Blueprint,
  commonOptions,
  foldName,
  InputError,
  isInputError,
  isRecord,
  type OptionSchema,
  type Registry,
  resolveSpec,
  type Spec,
  suggest,
  withOption,
} from "@tsad/core";
import { type Distribution, type Params, parseDistribution, parseSpace, type Space, valueAt } from "./space.js";

/** Options that say how or where to run, and so are never searched unless they are named. */
const NOT_SEARCHED = [
  "seed",
  "nJobs",
  "device",
  "shards",
  "verbose",
  "algorithm",
  "leafSize",
  "cacheSize",
  ...Object.keys(commonOptions),
];

/**
 * A range from an option's schema and its present value: every choice of a flag or a short list, most of a range
 * within 0 to 1, and otherwise a quarter to four times the value (a tenth to ten times for a small one).
 */
export function rangeFromSchema(schema: OptionSchema, value: unknown): Distribution | undefined {
  if (schema.type === "boolean") return { type: "categorical", choices: [false, true] };
  if (schema.enum) return { type: "categorical", choices: schema.enum };
  if (typeof value !== "number") return undefined;
  if (schema.anyOf) {
    const numeric = schema.anyOf.find(
      ({ type }) => type === "number" || (type === "integer" && Number.isInteger(value)),
    );
    return numeric && rangeFromSchema(numeric, value);
  }
  const least = schema.minimum ?? schema.exclusiveMinimum ?? -Infinity;
  const most = schema.maximum ?? schema.exclusiveMaximum ?? Infinity;
  if (schema.type === "integer") {
    const [low, high] = [Math.max(least, Math.ceil(value / 4)), Math.min(most, 4 * value)];
    return value > 0 && low < high ? { type: "int", low, high, log: true, step: 1 } : undefined;
  }
  const inset = (bound: number | undefined): number =>
    bound === undefined && most - least <= 1 ? (most - least) / 100 : 0;
  const [floor, ceiling] = [least + inset(schema.minimum), most - inset(schema.maximum)];
  if (most - least <= 1 && (value === 0 || value >= 0.05))
    return { type: "float", low: floor, high: ceiling, log: false };
  const factor = value < 0.05 ? 10 : 4;
  const [low, high] = [Math.max(least, value / factor), Math.min(ceiling, value * factor)];
  return value > 0 && low < high ? { type: "float", low, high, log: true } : undefined;
}

interface Offer {
  path: string;
  range: Distribution | undefined;
  byDefault: boolean;
}

const isBlueprint = (value: unknown): value is Blueprint => isRecord(value) && typeof value.build === "function";

function offersOf({ part, options }: Blueprint, prefix = "", byDefault = true): Offer[] {
  return Object.entries((part.options as OptionSchema).properties ?? {}).flatMap(([name, schema]): Offer[] => {
    const value = options[name];
    const searched = byDefault && !NOT_SEARCHED.includes(name);
    if (isBlueprint(value)) return offersOf(value, `${prefix}${name}.`, searched);
    if (Array.isArray(value))
      return value.flatMap((item, i) => (isBlueprint(item) ? offersOf(item, `${prefix}${name}.${i}.`, searched) : []));
    return [{ path: prefix + name, range: rangeFromSchema(schema, value), byDefault: searched && value !== undefined }];
  });
}

export function applyParams(spec: Spec, params: Params, registry: Registry): Spec {
  return Object.entries(params).reduce((changed, [path, value]) => withOption(changed, path, value, registry), spec);
}

/** Checks both ends of a range, or every choice, against the option's own schema. */
function checkFits(spec: Spec, path: string, distribution: Distribution, registry: Registry): void {
  // Rules across options are left to the trials, since another option's value may satisfy them.
  const lenient: Registry = {
    ...registry,
    find: (type, kind) =>
      registry.find(type, kind) && { ...(registry.find(type, kind) as Blueprint["part"]), check: undefined },
  };
  const values =
    distribution.type === "categorical" ? distribution.choices : [0, 0.4142, 1].map((at) => valueAt(distribution, at));
  try {
    for (const value of values) resolveSpec(withOption(spec, path, value, registry), lenient);
  } catch (error) {
    throw isInputError(error) ? new InputError(`space.${path} does not fit the detector: ${error.message}`) : error;
  }
}

/**
 * The space of a spec. `given` maps options' paths to distributions, or to "auto" for the range from the schema.
 * Without it, every option that has such a range is searched.
 */
export function spaceOfSpec(spec: Spec, registry: Registry, given?: Record<string, unknown>): Space {
  const offers = offersOf(resolveSpec(spec, registry));
  if (!given)
    return parseSpace(
      Object.fromEntries(offers.flatMap(({ path, range, byDefault }) => (range && byDefault ? [[path, range]] : []))),
    );
  const entries = Object.entries(given).map(([path, value]) => {
    const offer = offers.find((each) => foldName(each.path) === foldName(path));
    if (value === "auto" && !offer?.range) {
      const remedy = offer
        ? " Give low and high."
        : suggest(
            path,
            offers.map((each) => each.path),
          );
      throw new InputError(`space.${path}: there is no default range for this.${remedy}`);
    }
    // A range with no type is whole where the option is.
    const typed = isRecord(value) && offer?.range?.type === "int" && "low" in value ? { type: "int", ...value } : value;
    const distribution = parseDistribution(value === "auto" ? offer?.range : typed, `space.${path}`);
    checkFits(spec, path, distribution, registry);
    return [path, distribution];
  });
  return parseSpace(Object.fromEntries(entries));
}
