import { readFile } from "node:fs/promises";
import { InputError, preview, type Registry, resolveSpec } from "@tsad/core";
import { inFile } from "@tsad/io";
import { type Cardinality, type PositionalBias, type RangeOptions, rangeBased, rangesOf } from "@tsad/metrics";
import type { Command } from "commander";
import { addPluginFlag, specFrom } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print } from "../terminal/say.js";

const MODES = { classical: "classical", timeSeries: "ranges", numenta: "numenta" } as const;

type Flags = Partial<Record<keyof typeof MODES | "verbose", boolean>> & { plugin?: string[] };

/** A line's first field is its label, and the rest is ignored. */
async function readLabelFile(path: string): Promise<number[]> {
  const text = await readFile(path, "utf8").catch((error) => {
    throw inFile(path, error);
  });
  const labels = text.split(/\r\n?|\n/).flatMap((line, index) => {
    if (line.trim() === "") return [];
    const [field] = line.trim().split(/[\s,;]/, 1);
    if (/^[01](\.0*)?$/.test(field)) return Number(field);
    throw new InputError(`${path}, line ${index + 1}: ${preview(field)} is no label. Start each line with 0 or 1.`);
  });
  if (labels.length === 0) throw new InputError(`${path} has no labels. Give one on each line.`);
  return labels;
}

function numberFrom(name: string, text: string, placeholder: number): number {
  if (text === "x") return placeholder;
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new InputError(`${name} must be a number, not ${preview(text)}.`);
}

/** `udf_gamma` and `udf_delta` are a plugin's parts of those names. With none they do nothing, as in the original. */
async function functionFrom<Built>(text: string, kind: string, neutral: string, registry: Registry): Promise<Built> {
  const placeholder = kind === "cardinality" ? "udf_gamma" : "udf_delta";
  const isNeutral = text === "x" || (text === placeholder && !registry.find(text, kind));
  return resolveSpec<Built>(await specFrom(isNeutral ? neutral : text, registry), registry, kind).build();
}

async function optionsFrom(parameters: string[], flags: Flags): Promise<RangeOptions> {
  const chosen = Object.entries(MODES).filter(([flag]) => flags[flag as keyof typeof MODES]);
  if (chosen.length !== 1) throw new InputError("Give exactly one of -c, -t and -n.");
  const mode = chosen[0][1];
  if (parameters.length === 0) return { mode };
  if (parameters.length !== 5) {
    throw new InputError(
      `Give all five of beta, alpha_r, gamma, delta_p and delta_r or none, not ${parameters.length}.`,
    );
  }
  const registry = await loadRegistry(flags.plugin);
  return {
    mode,
    beta: numberFrom("beta", parameters[0], 1),
    alpha: numberFrom("alpha_r", parameters[1], 0),
    gamma: await functionFrom<Cardinality>(parameters[2], "cardinality", "one", registry),
    deltaP: await functionFrom<PositionalBias>(parameters[3], "positional-bias", "flat", registry),
    deltaR: await functionFrom<PositionalBias>(parameters[4], "positional-bias", "flat", registry),
  };
}

/** Six significant digits, as C++ streams print them. */
function printed(value: number): string {
  const rounded = Number(value.toPrecision(6));
  return rounded > 0 && rounded < 1e-4 ? rounded.toExponential().replace(/e-(\d)$/, "e-0$1") : String(rounded);
}

export async function rangesReport(
  realPath: string,
  predictedPath: string,
  parameters: string[],
  flags: Flags,
): Promise<string> {
  const options = await optionsFrom(parameters, flags);
  const [real, predicted] = [await readLabelFile(realPath), await readLabelFile(predictedPath)];
  if (real.length !== predicted.length) {
    throw new InputError(
      `${realPath} has ${real.length} labels but ${predictedPath} has ${predicted.length}. They must be equally long.`,
    );
  }
  const { precision, recall, fScore } = rangeBased(real, predicted, options);
  const listing = (flags.verbose ? rangesOf(real, predicted, options.mode) : []).flatMap((ranges, side) => [
    side === 0 ? "Real Anomalies:" : "Predicted Anomalies:",
    ...ranges.map(([start, end]) => `[${start}, ${end - 1}]`),
  ]);
  return [
    ...listing,
    `Precision = ${printed(precision)}`,
    `Recall = ${printed(recall)}`,
    `F-Score = ${printed(fScore)}`,
  ].join("\n");
}

export function define(command: Command): void {
  addPluginFlag(command)
    .argument("<real>", "the true labels, 0 or 1 on each line")
    .argument("<predicted>", "the predicted labels")
    .argument(
      "[parameters...]",
      "beta alpha_r gamma delta_p delta_r (default: 1 0 one flat flat); x stands for a default",
    )
    .option("-v, --verbose", "list the ranges too")
    .option("-c, --classical", "count single rows on both sides")
    .option("-t, --time-series", "count ranges on both sides")
    .option("-n, --numenta", "count real ranges and predicted rows")
    .action(async (real, predicted, parameters, flags) =>
      print(await rangesReport(real, predicted, parameters, flags)),
    );
}
