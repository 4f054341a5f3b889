import { foldName, InputError, isRecord, type Registry, resolveOptions, type Static, Type } from "@tsad/core";
import { gaussianOptions, type SprtOptions, sprtOptions } from "@tsad/deep-gpu";
import {
  HyperbandPruner,
  MedianPruner,
  PatientPruner,
  PercentilePruner,
  type Pruner,
  parseSpace,
  type Space,
  SuccessiveHalvingPruner,
  ThresholdPruner,
} from "@tsad/tune";

const count = (initial: number, minimum: number): Type.TInteger =>
  Type.Integer({ default: initial, minimum, maximum: 1e8 });

const experiment = Type.Object({
  ...gaussianOptions.properties,
  ...sprtOptions.properties,
  expPhase: Type.Enum(["try", "tuning", "stat"], { default: "try" }),
  numTrials: Type.Optional(Type.Integer({ minimum: 1, maximum: 1e6 })),
  subprojectNamePrefix: Type.String({ default: "sprt", pattern: "^[\\w.-]+$" }),
  numTrain: count(60_000, 2),
  numVal: count(900, 1),
  numTest: count(1500, 1),
  isLoadOntoMemory: Type.Boolean({ default: false }),
  isSaveFigure: Type.Boolean({ default: true }),
  prunerName: Type.Enum(
    ["median", "percentile", "hyperband", "successivehalving", "threshold", "patient", "nop", "None"],
    { default: "median" },
  ),
  prunerStartupTrials: count(5, 0),
  prunerWarmupSteps: count(0, 0),
  prunerIntervalSteps: count(1, 1),
  prunerPatience: Type.Optional(Type.Integer({ minimum: 0, maximum: 1e8 })),
  prunerLower: Type.Optional(Type.Number()),
  prunerUpper: Type.Optional(Type.Number()),
});

export type Settings = Static<typeof experiment>;

const ALIASES: Record<string, string> = { dataseparation: "offset", order: "orderSprt", lr: "learningRate" };
const DEFAULT_SPACE = {
  orderSprt: { type: "int", low: 0, high: 5 },
  learningRate: { low: 3e-4, high: 3e-2, log: true },
  paramLlrLoss: { low: 0.1, high: 1, step: 0.1 },
  paramMultipletLoss: { low: 0.1, high: 1, step: 0.1 },
};

function canonical(name: string): string {
  const folded = foldName(name);
  return Object.hasOwn(ALIASES, folded)
    ? ALIASES[folded]
    : (Object.keys(experiment.properties).find((known) => foldName(known) === folded) ?? name);
}

export function networkOptions(settings: Record<string, unknown>, registry: Registry): SprtOptions {
  const own = Object.entries(settings).filter(([name]) => Object.hasOwn(sprtOptions.properties, name));
  return resolveOptions(sprtOptions, Object.fromEntries(own), registry);
}

/** Optuna's class names work too, and Python's None. */
function withPrunerName({ prunerName, ...others }: Record<string, unknown>): Record<string, unknown> {
  if (prunerName === undefined) return others;
  const folded = foldName(String(prunerName ?? "none")).replace(/pruner$/, "");
  return { ...others, prunerName: folded === "none" ? "None" : folded };
}

/** Later entries win. Names may be the original's, and those that begin with SPACE_ are the search space. */
export function readSettings(entries: [string, unknown][], registry: Registry): { settings: Settings; space?: Space } {
  const isSpace = (name: string): boolean => /^space[_A-Z-]/.test(name.replace(/^SPACE/, "space"));
  const plain = entries.filter(([name]) => !isSpace(name)).map(([name, value]) => [canonical(name), value]);
  const ranges = entries
    .filter(([name]) => isSpace(name))
    .map(([name, value]) => [canonical(name.slice("space".length).replace(/^[_-]/, "")), value]);
  const settings = resolveOptions(experiment, withPrunerName(Object.fromEntries(plain)), registry);
  const stranger = ranges.find(([name]) => !Object.hasOwn(sprtOptions.properties, name as string));
  if (stranger)
    throw new InputError(`There is a space for ${stranger[0]}, which is not an option of the network or its training.`);
  return { settings, space: ranges.length > 0 ? parseSpace(Object.fromEntries(ranges), "SPACE") : undefined };
}

export function defaultSpace(steps: number): Space {
  return parseSpace({
    ...DEFAULT_SPACE,
    orderSprt: { ...DEFAULT_SPACE.orderSprt, high: Math.min(DEFAULT_SPACE.orderSprt.high, steps - 1) },
  });
}

export function entriesOf(json: unknown, path: string): [string, unknown][] {
  if (!isRecord(json)) throw new InputError(`${path} must hold an object of settings.`);
  return Object.entries(json);
}

export function prunerOf(settings: Settings): Pruner | undefined {
  const {
    prunerName,
    prunerStartupTrials: nStartupTrials,
    prunerWarmupSteps: nWarmupSteps,
    prunerIntervalSteps: intervalSteps,
  } = settings;
  if (prunerName === "None" || prunerName === "nop") return undefined;
  if (prunerName === "successivehalving") return SuccessiveHalvingPruner({ minResource: settings.validationStep });
  if (prunerName === "patient") return PatientPruner({ patience: settings.prunerPatience });
  if (prunerName === "threshold")
    return ThresholdPruner({ lower: settings.prunerLower, upper: settings.prunerUpper, nWarmupSteps, intervalSteps });
  if (prunerName === "hyperband") return HyperbandPruner({ minResource: settings.validationStep });
  return (prunerName === "median" ? MedianPruner : PercentilePruner)({ nStartupTrials, nWarmupSteps, intervalSteps });
}
