// The settings that can be tried, as a form has them and as a config does.
import {
  type Blueprint,
  type Departures,
  type Detector,
  InputError,
  preview,
  type Spec,
  type Stage,
  toSpec,
} from "@tsad/core";
import type { Source } from "./sources.js";
import type { Trial, Tuning } from "./views.js";

type Rules = NonNullable<Parameters<typeof Departures>[0]>;

const VM_DIRECTIONS = { above_expected: "up", below_expected: "down", both: "both" } as const;

function specOf(stage: Stage): Spec | undefined {
  try {
    return toSpec(stage);
  } catch {
    // A stage need not be a part.
    return undefined;
  }
}

/** The stages that drop flags by direction and size. */
export const departuresIn = ({ stages }: Source): Stage[] =>
  stages.filter((stage) => specOf(stage)?.type === "Departures");

/** Rules need a band, and SOD's entities take none. */
export function tuningOf(source: Source): Tuning | undefined {
  const { kind, detector } = source;
  if (kind === "entities" || !detector.part.outputs?.includes("band")) return undefined;
  const rules: Rules = Object.assign({}, ...departuresIn(source).map((stage) => specOf(stage)?.config));
  const percents = [rules.minRelDevFromExpected ?? []].flat().map((percent) => `${percent}%`);
  const { sensitivity } = detector.options;
  return {
    sensitivity: typeof sensitivity === "number" ? sensitivity : undefined,
    direction: rules.direction ?? VM_DIRECTIONS[rules.detectionDirection ?? "both"],
    minChange: [rules.minChange ?? rules.minDevFromExpected ?? percents].flat().join(),
  };
}

export function rulesOf({ direction, minChange }: Tuning): Rules {
  const parts = minChange.replaceAll(" ", "").split(",").filter(Boolean);
  if (parts.length > 2 || !parts.every((part) => /^\d*\.?\d+%?$/.test(part)))
    throw new InputError(`${preview(minChange)} is no least change. Write 5% or 100; or 5%,20% for down and for up.`);
  const amounts = parts.map((part) => (part.endsWith("%") ? part : Number(part)));
  return { direction, minChange: amounts.length > 1 ? amounts : amounts[0] };
}

export function detectorSpecOf({ spec }: Blueprint<Detector>, { sensitivity }: Tuning): Spec {
  return sensitivity === undefined ? spec : { ...spec, config: { ...spec.config, sensitivity } };
}

/** What makes the tried settings the source's own. The detector is named only if it changes. */
export function toPaste({ detector, kind }: Source, tried: Tuning): Pick<Trial, "config" | "flags"> {
  const rules = rulesOf(tried);
  const isChanged = tried.sensitivity !== undefined && tried.sensitivity !== detector.options.sensitivity;
  const flags = [
    isChanged && `${kind === "series" ? `-d ${detector.part.type} ` : ""}--set sensitivity=${tried.sensitivity}`,
    `--direction ${rules.direction}`,
    rules.minChange !== undefined && `--min-change ${rules.minChange}`,
  ];
  const config = { ...(isChanged && { detector: detectorSpecOf(detector, tried) }), ...rules };
  return { config: JSON.stringify(config, null, 2), flags: flags.filter(Boolean).join(" ") };
}
