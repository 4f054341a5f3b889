import { hashText, InputError, mix32 } from "@tsad/core";
import type { AdamState } from "../engine/adam.js";
import type { Weights } from "../engine/weights.js";
import { readIfPresent, replaceFile } from "../files.js";
import { decodeSafetensors, encodeSafetensors } from "../safetensors.js";
import { hopOf, type LstmAdOptions } from "./options.js";
import type { Series } from "./windows.js";

/** Errors are in each column's standard deviations. Those of training are taken with dropout on. */
export interface EpochMetrics {
  epoch: number;
  trainMse: number;
  trainMae: number;
  validMse?: number;
  validMae?: number;
}

export interface Progress {
  history: EpochMetrics[];
  /** For early stopping. */
  best?: { epoch: number; error: number; weights: Weights };
}

export interface Checkpoint extends Progress {
  weights: Weights;
  adam: AdamState;
}

const VERSION = 1;
const KEY = "tsad.lstmad.checkpoint";

/** What must be the same for training to go on. The epochs, the rate and the device may change. */
export function fingerprintOf(options: LstmAdOptions, { values }: Series): string {
  const { contextLength, predictionLength, sequenceStride, numLayers, hiddenSize, batchSize, errorFraction, seed } =
    options;
  const data = new Int32Array(values.buffer, values.byteOffset, values.length).reduce(
    (hash, word) => mix32(hash + word) | 0,
    0,
  );
  const sizes = [contextLength, predictionLength, hopOf(options), sequenceStride, numLayers, hiddenSize, batchSize];
  return hashText(JSON.stringify([sizes, errorFraction, seed, values.length, data])).toString(16);
}

export function writeCheckpoint(path: string, fingerprint: string, { weights, adam, history, best }: Checkpoint): void {
  const groups = { weights, first: adam.first, second: adam.second, best: best?.weights ?? {} };
  const entries = Object.entries(groups).flatMap(([group, tensors]) =>
    Object.entries(tensors).map(([name, values]) => [`${group}/${name}`, values]),
  );
  const facts = {
    version: VERSION,
    fingerprint,
    steps: adam.steps,
    history,
    best: best && { ...best, weights: undefined },
  };
  replaceFile(
    path,
    encodeSafetensors({ tensors: Object.fromEntries(entries), metadata: { [KEY]: JSON.stringify(facts) } }, {}),
  );
}

export function readCheckpoint(path: string, fingerprint: string): Checkpoint | undefined {
  const bytes = readIfPresent(path);
  if (!bytes) return undefined;
  const { tensors, metadata } = decodeSafetensors(bytes, path);
  const facts = JSON.parse(metadata[KEY] ?? "{}");
  if (facts.version !== VERSION)
    throw new InputError(`${path} is not a checkpoint that this version of LSTMAD reads. Give another path.`);
  if (facts.fingerprint !== fingerprint) {
    throw new InputError(
      `${path} is the checkpoint of other data or another network. Delete it, or give another path.`,
    );
  }
  const group = (name: string): Weights =>
    Object.fromEntries(
      Object.entries(tensors).flatMap(([key, values]) =>
        key.startsWith(`${name}/`) ? [[key.slice(name.length + 1), values]] : [],
      ),
    );
  return {
    weights: group("weights"),
    adam: { steps: facts.steps, first: group("first"), second: group("second") },
    history: facts.history,
    best: facts.best && { ...facts.best, weights: group("best") },
  };
}
