import { definePart, mix32, quantile, type Static, Type } from "@tsad/core";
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

function belowPercentile(percentile: number, options: Static<Type.TObject<typeof schedule>>): Pruner {
  const { nStartupTrials, nWarmupSteps, intervalSteps } = options;
  const checkOf = (step: number): number => Math.floor((step - nWarmupSteps) / intervalSteps);
  return {
    shouldPrune({ reports }, others, target) {
      const complete = others.filter(({ state }) => state === "complete");
      const [step] = reports[reports.length - 1];
      const isDue =
        step >= nWarmupSteps && (reports.length === 1 || checkOf(step) > checkOf(reports[reports.length - 2][0]));
      if (!isDue || complete.length < nStartupTrials) return false;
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
      const [step, value] = trial.reports[trial.reports.length - 1];
      const before = trial.reports.at(-2)?.[0] ?? 0;
      const sign = signOf(target);
      for (let rung = minResource * factor ** bracket; rung <= step; rung *= factor) {
        if (rung <= before) continue;
        const reached = rivals.flatMap(({ reports }) => reports.find(([at]) => at >= rung)?.[1] ?? []);
        const ahead = reached.filter((other) => sign * other < sign * value).length;
        if (ahead >= Math.max(1, Math.floor((reached.length + 1) / factor))) return true;
      }
      return false;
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
