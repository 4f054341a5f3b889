import { definePart, finiteValues, mix32, nested, quantile, type Static, Type } from "@tsad/core";
import { signOf, type Target, type Trial } from "./trials.js";

export interface Pruner {
  /** Whether the trial should stop, given its latest report. `others` may include it. */
  shouldPrune(trial: Trial, others: readonly Trial[], target: Target): boolean;
}

const count = (initial: number, minimum: number, description: string): Type.TInteger =>
  Type.Integer({ default: initial, minimum, maximum: 1e9, description });

const schedule = {
  nStartupTrials: count(5, 0, "Complete trials before any is pruned."),
  nWarmupSteps: count(0, 0, "The first step at which a trial may be pruned."),
  intervalSteps: count(1, 1, "Steps between checks."),
};

/** Whether the latest report is the first of a new interval after the warm-up. */
function isDue(
  { reports }: Trial,
  { nWarmupSteps, intervalSteps }: { nWarmupSteps: number; intervalSteps: number },
): boolean {
  const checkOf = (step: number): number => Math.floor((step - nWarmupSteps) / intervalSteps);
  const [step] = reports[reports.length - 1];
  return step >= nWarmupSteps && (reports.length === 1 || checkOf(step) > checkOf(reports[reports.length - 2][0]));
}

function belowPercentile(percentile: number, options: Static<Type.TObject<typeof schedule>>): Pruner {
  return {
    shouldPrune(trial, others, target) {
      const { reports } = trial;
      const complete = others.filter(({ state }) => state === "complete");
      const [step] = reports[reports.length - 1];
      if (!isDue(trial, options) || complete.length < options.nStartupTrials) return false;
      const sign = signOf(target);
      const rivals = complete.flatMap((other) =>
        other.reports.flatMap(([at, value]) => (at === step ? sign * value : [])),
      );
      return reports.every(([, value]) => sign * value > quantile(rivals, percentile / 100));
    },
  };
}

export const MedianPruner = definePart({
  type: "MedianPruner",
  kind: "pruner",
  description: "Stops a trial whose best value so far is worse than the median of the complete trials at that step.",
  options: Type.Object(schedule),
  typeAliases: { Median: {} },
  create: (options): Pruner => belowPercentile(50, options),
});

export const PercentilePruner = definePart({
  type: "PercentilePruner",
  kind: "pruner",
  description:
    "Stops a trial whose best value so far is not within the best percentile of the complete trials at that step.",
  options: Type.Object({
    percentile: Type.Number({ default: 25, minimum: 0, maximum: 100, description: "The percentage that goes on." }),
    ...schedule,
  }),
  typeAliases: { Percentile: {} },
  create: (options): Pruner => belowPercentile(options.percentile, options),
});

const hyperbandOptions = Type.Object({
  minResource: count(1, 1, "The earliest step at which a trial is judged."),
  maxResource: count(0, 0, "A trial's last step; 0 takes that of the first complete trial."),
  reductionFactor: count(3, 2, "One in this many trials passes each rung, and the next rung is this many times later."),
});

/** A bracket that starts later runs its trials longer, so it gets fewer of them. */
function bracketOf({ number }: Trial, brackets: number, factor: number): number {
  const shares = Array.from({ length: brackets }, (_, bracket) =>
    Math.ceil((brackets * factor ** (brackets - 1 - bracket)) / (brackets - bracket)),
  );
  let draw = mix32(number + 1) % shares.reduce((a, b) => a + b);
  return shares.findIndex((share) => {
    draw -= share;
    return draw < 0;
  });
}

/** Whether a trial has just reached a rung at which it is not among the best. The rungs are `factor` times apart. */
function failsRung(trial: Trial, rivals: readonly Trial[], target: Target, first: number, factor: number): boolean {
  const [step, value] = trial.reports[trial.reports.length - 1];
  const before = trial.reports.at(-2)?.[0] ?? 0;
  const sign = signOf(target);
  for (let rung = first; rung <= step; rung *= factor) {
    if (rung <= before) continue;
    const reached = rivals.flatMap(({ reports }) => reports.find(([at]) => at >= rung)?.[1] ?? []);
    const ahead = reached.filter((other) => sign * other < sign * value).length;
    if (ahead >= Math.max(1, Math.floor((reached.length + 1) / factor))) return true;
  }
  return false;
}

function hyperband({ minResource, maxResource, reductionFactor: factor }: Static<typeof hyperbandOptions>): Pruner {
  return {
    shouldPrune(trial, others, target) {
      const last = maxResource || others.find(({ state }) => state === "complete")?.reports.at(-1)?.[0];
      if (!last || last < minResource) return false;
      const brackets = Math.floor(Math.log(last / minResource) / Math.log(factor) + 1e-9) + 1;
      const bracket = bracketOf(trial, brackets, factor);
      const rivals = others.filter(
        (other) => other.number !== trial.number && bracketOf(other, brackets, factor) === bracket,
      );
      return failsRung(trial, rivals, target, minResource * factor ** bracket, factor);
    },
  };
}

/** @see Li, Jamieson, DeSalvo, Rostamizadeh and Talwalkar (2018), "Hyperband" */
export const HyperbandPruner = definePart({
  type: "HyperbandPruner",
  kind: "pruner",
  description: "Successive halving in several brackets, which begin to judge at different steps.",
  options: hyperbandOptions,
  typeAliases: { Hyperband: {} },
  check: ({ minResource, maxResource }) =>
    maxResource > 0 && maxResource < minResource ? "maxResource is below minResource." : undefined,
  create: (options): Pruner => hyperband(options),
});

/** @see Li et al. (2020), "A System for Massively Parallel Hyperparameter Tuning" */
export const SuccessiveHalvingPruner = definePart({
  type: "SuccessiveHalvingPruner",
  kind: "pruner",
  description: "Lets only the best of the trials that have reached a rung go on to the next.",
  options: Type.Object({
    minResource: count(
      0,
      0,
      "The step of the first rung; 0 takes a hundredth of the first complete trial's last step.",
    ),
    reductionFactor: count(
      4,
      2,
      "One in this many trials passes each rung, and the next rung is this many times later.",
    ),
    minEarlyStoppingRate: count(0, 0, "How many of the first rungs are left out."),
  }),
  typeAliases: { SuccessiveHalving: {} },
  create: ({ minResource, reductionFactor: factor, minEarlyStoppingRate }): Pruner => ({
    shouldPrune(trial, others, target) {
      const last = others.find(({ state }) => state === "complete")?.reports.at(-1)?.[0];
      const first = minResource || (last && Math.max(1, Math.floor(last / 100)));
      if (!first) return false;
      const rivals = others.filter(({ number }) => number !== trial.number);
      return failsRung(trial, rivals, target, first * factor ** minEarlyStoppingRate, factor);
    },
  }),
});

export const ThresholdPruner = definePart({
  type: "ThresholdPruner",
  kind: "pruner",
  description: "Stops a trial whose latest value is outside the bounds, or is no number.",
  options: Type.Object({
    lower: Type.Optional(Type.Number({ description: "A value below this stops the trial." })),
    upper: Type.Optional(Type.Number({ description: "A value above this stops the trial." })),
    nWarmupSteps: schedule.nWarmupSteps,
    intervalSteps: schedule.intervalSteps,
  }),
  typeAliases: { Threshold: {} },
  check: ({ lower = -Infinity, upper = Infinity }) => (lower > upper ? "lower is above upper." : undefined),
  create: ({ lower = -Infinity, upper = Infinity, ...options }): Pruner => ({
    shouldPrune(trial) {
      const [, value] = trial.reports[trial.reports.length - 1];
      return isDue(trial, options) && !(value >= lower && value <= upper);
    },
  }),
});

export const PatientPruner = definePart({
  type: "PatientPruner",
  kind: "pruner",
  description: "Stops a trial whose latest reports are all worse than its best one, if the pruner inside agrees.",
  options: Type.Object({
    wrappedPruner: Type.Optional(nested<Pruner>("pruner", { description: "Is asked once patience has run out." })),
    patience: count(3, 0, "How many worse reports in a row are borne."),
    minDelta: Type.Number({ default: 0, minimum: 0, description: "A report within this of the best is not worse." }),
  }),
  typeAliases: { Patient: {} },
  create({ wrappedPruner, patience, minDelta }): Pruner {
    const inner = wrappedPruner?.build();
    return {
      shouldPrune(trial, others, target) {
        const losses = trial.reports.map(([, value]) => signOf(target) * value);
        const best = (values: number[]): number => finiteValues(values).reduce((a, b) => Math.min(a, b), Infinity);
        const isStale = best(losses.slice(0, -patience - 1)) + minDelta < best(losses.slice(-patience - 1));
        return isStale && (inner?.shouldPrune(trial, others, target) ?? true);
      },
    };
  },
});

export const NopPruner = definePart({
  type: "NopPruner",
  kind: "pruner",
  description: "Stops no trial.",
  options: Type.Object({}),
  typeAliases: { Nop: {} },
  create: (): Pruner => ({ shouldPrune: () => false }),
});
