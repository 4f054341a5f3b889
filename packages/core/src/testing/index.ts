import type { Detector } from "../detector/define-detector.js";
import { resolveSpec } from "../spec/resolve.js";
import type { Plugin, Registry, Spec } from "../spec/types.js";
import { notApplicable, PROMISES, type PromiseName } from "./promises.js";
import type { Subject } from "./subject.js";

export type { PromiseName } from "./promises.js";
export { waves } from "./subject.js";

export interface ConformanceOptions {
  /** How many rows the detector gets to become ready. Defaults to 400. The test series has a period of 25. */
  rows?: number;
  /** For a detector with the option `nJobs`: rows of 8 columns that it shares among threads. Defaults to 2,000. */
  threadRows?: number;
  /** Options for the run, such as a smaller model. */
  config?: Record<string, unknown>;
  /** The promises that do not apply, each with its reason. */
  skip?: Partial<Record<PromiseName, string>>;
}

export interface ConformanceCheck {
  name: string;
  /** The reason, if the check is to be skipped: the caller's, or why it does not apply to this detector. */
  skip?: string;
  /** Rejects when the promise is broken. */
  run(): Promise<void>;
}

/** The checks of one spec, for any test runner. */
export function checksOfSpec(
  spec: Spec,
  registry: Registry,
  { rows = 400, threadRows = 2000, skip = {} }: ConformanceOptions = {},
): ConformanceCheck[] {
  const blueprint = resolveSpec<Detector>(spec, registry, "detector");
  const subject: Subject = {
    blueprint,
    registry,
    rows,
    threadRows,
    tagged: (tag) => blueprint.part.tags?.includes(tag) ?? false,
  };
  return Object.entries(PROMISES).map(([name, check]) => ({
    name: `${spec.type}: ${name}`,
    skip: skip[name as PromiseName] ?? notApplicable(name as PromiseName, subject),
    run: () => check(subject),
  }));
}

/**
 * The checks of every detector in a plugin. `options` is by type name.
 * @example
 * for (const { name, skip, run } of conformanceChecks(plugin, registry)) test(name, { skip: Boolean(skip) }, run);
 */
export function conformanceChecks(
  plugin: Plugin,
  registry: Registry,
  options: Record<string, ConformanceOptions> = {},
): ConformanceCheck[] {
  return plugin
    .filter((part) => part.kind === "detector")
    .flatMap(({ type }) => checksOfSpec({ type, config: options[type]?.config }, registry, options[type]));
}
