import { blueprintOf, type Config, defineBatchDetector, InputError, isComplete, type Rows } from "@tsad/core";
import { readRows, SvmModel, type SvmState, train } from "./model.js";
import { type SvmOptions, svmOptions } from "./options.js";
import { isSparse, type SparseRows } from "./sparse.js";

/**
 * The score is the negated decision function, so it is positive outside the boundary. Fitting takes about O(n²) time
 * and O(n) memory besides the cache. Columns should share a scale.
 * @see Schölkopf et al. (2001), "Estimating the Support of a High-Dimensional Distribution"
 */
export const OneClassSVM = defineBatchDetector({
  type: "OneClassSVM",
  description:
    "Distance outside a boundary around the training rows. It flags about the share nu of them, so lower nu or set contamination.",
  tags: ["multivariate", "weighted"],
  options: svmOptions,
  typeAliases: { OCSVM: {} },
  threshold: () => undefined,
  fit(data, chosen, { sampleWeight, notice, features }) {
    const fitted = train(data, chosen, sampleWeight, notice);
    return { ...fitted, model: fitted.model.named(features) };
  },
  restore: (state: SvmState, chosen, { features }): SvmModel => new SvmModel(state, chosen).named(features),
});

/** Fits the model alone, with no detector around it. This is the way in for sparse rows. */
export function fitOneClassSVM(
  given: Rows | SparseRows,
  config: Config<SvmOptions> = {},
  sampleWeight?: ArrayLike<number>,
): SvmModel {
  const rows = readRows(given);
  if (!isSparse(rows) && !isComplete(rows.values))
    throw new InputError("A value is missing. Impute it, or use the detector OneClassSVM.");
  const weights = sampleWeight && Float64Array.from(sampleWeight);
  if (weights && (weights.length !== rows.rows || !weights.every((weight) => weight >= 0 && weight < Infinity))) {
    throw new InputError(`sampleWeight must hold ${rows.rows} finite numbers that are not negative.`);
  }
  return train(rows, optionsOf(config), weights, () => {}).model;
}

/** Resumes a model of `fitOneClassSVM` from its `save()`, which `encodeState` turns into JSON. */
export function restoreOneClassSVM(state: SvmState, config: Config<SvmOptions> = {}): SvmModel {
  return new SvmModel(state, optionsOf(config));
}

function optionsOf(config: Config<SvmOptions>): SvmOptions {
  return blueprintOf(OneClassSVM(config)).options as SvmOptions;
}
