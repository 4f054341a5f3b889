import {
  type Awaitable,
  type Config,
  concatRows,
  createMatrix,
  createRegistry,
  InputError,
  resolveOptions,
  SeededRandom,
} from "@tsad/core";
import { chooseDevice } from "../devices.js";
import { Adam } from "../engine/adam.js";
import { Plan } from "../engine/plan.js";
import { complete, type Device, type Job, wait } from "../engine/session.js";
import { initialWeights, readWeights, writeWeights } from "../engine/weights.js";
import { fitScaling, type Scaling } from "../scaling.js";
import { checkLength, SequentialClassifier } from "./classifier.js";
import { measureEvidence, type SprtMetrics } from "./metrics.js";
import { type SprtOptions, type SprtTarget, sprtOptions } from "./options.js";
import { SequenceProgram } from "./programs.js";
import type { Sequences } from "./sequences.js";

export interface SprtReport {
  step: number;
  /** The weighted losses, averaged over the steps since the last report. */
  multipletLoss: number;
  llrLoss: number;
  /** Of the validation sequences, if there are any. */
  metrics?: SprtMetrics;
  /** Their classes' log-likelihoods, sequence by step by class. */
  evidence?: Float64Array;
  /** The weights of this moment. */
  classifier: SequentialClassifier;
  isBest: boolean;
}

export interface SprtTraining {
  train: Sequences;
  validation?: Sequences;
  /** Called every `validationStep` steps and at the end. Training stops if it gives false. */
  onReport?(report: SprtReport): Awaitable<boolean | undefined>;
  onStep?(step: number): void;
}

/** Sequences from which the features' scales are taken. */
const SCALING_SAMPLE = 200;
/** Frames of windows that a GPU takes in one run. More would outgrow its buffers. */
const GPU_TOKENS = 8192;
const DIVERGED = 1e6;

/** Throws what would stop training, before any is done. @internal */
export function checkSequences(options: SprtOptions, { train, validation }: SprtTraining): void {
  const present = new Set(train.labels);
  if (present.size < 2) throw new InputError("The training sequences have one class only. Give at least two.");
  const absent = train.classes.find((_, k) => !present.has(k));
  if (absent !== undefined)
    throw new InputError(`No training sequence has the class "${absent}". Give more sequences.`);
  for (const { steps } of validation ? [train, validation] : [train]) checkLength(options, steps);
  const width = train.features.length;
  if (validation && validation.features.length !== width) {
    throw new InputError(
      `The validation sequences have ${validation.features.length} features, the training ones ${width}.`,
    );
  }
  if (options.modelBackbone === "Transformer" && width % options.numHeads !== 0) {
    throw new InputError(
      `${options.numHeads} heads do not divide ${width} features. Set numHeads to a divisor, such as 1.`,
    );
  }
  if (options.paramLlrLoss + options.paramMultipletLoss === 0)
    throw new InputError("Both losses have the weight 0. Raise one.");
  if (options.optimizationTarget === "MABS" && !validation?.trueEvidence) {
    throw new InputError("MABS needs the true LLRs, which only generated sequences have. Choose another target.");
  }
}

/** A network with its programs and optimiser, ready to load. */
export function planSprt(options: SprtOptions, { train, validation }: SprtTraining, device: Device) {
  const plan = new Plan();
  const { orderSprt: order, batchSize, isPrior } = options;
  const sizesOf = ({ steps, features, classes }: Sequences, batch: number) => {
    const tokens = (steps - order) * (order + 1) * (options.modelBackbone === "LSTM" ? 1 : order / 2 + 1);
    const fitting = Math.max(1, Math.floor((device.kind === "cpu" ? 128 : GPU_TOKENS) / tokens));
    return {
      steps,
      width: features.length,
      classes: classes.length,
      batch,
      perRun: Math.min(fitting, Math.ceil(batch / device.shards)),
    };
  };
  const share = (k: number): number => train.labels.filter((label) => label === k).length / train.labels.length;
  const logPriors = train.classes.map((_, k) => (isPrior ? Math.log(share(k)) : 0));
  const learning = new SequenceProgram(
    plan,
    options,
    sizesOf(train, Math.min(batchSize, train.labels.length)),
    logPriors,
  );
  const scoring = validation && new SequenceProgram(plan, options, sizesOf(validation, 64));
  const paceOf = (name: string): number => (name.startsWith("encoder.") ? options.encoderPace : 1);
  return { plan, learning, scoring, adam: new Adam(plan, { ...options, paceOf }) };
}

function rateAt(step: number, { learningRate, numIter, schedule }: SprtOptions): number {
  if (schedule === "constant") return learningRate;
  return (learningRate * Math.min(1, (20 * step) / numIter) * (1 + Math.cos((Math.PI * (step - 1)) / numIter))) / 2;
}

/** The figures that a target minimises. @internal */
export function targetValues({ mabs, macRec, ausat }: SprtMetrics, target: SprtTarget): Record<string, number> {
  const all = { MABS: mabs, MacRec: 1 - macRec, ausat_confmx: 1 - ausat };
  return Object.fromEntries(
    Object.entries(all).filter(([name, value]) => (target === "ALL" ? !Number.isNaN(value) : name === target)),
  );
}

function scalingOf({ labels, steps, features, frames }: Sequences, random: SeededRandom): Scaling {
  const sample = Array.from(random.sample(labels.length, SCALING_SAMPLE), (index) =>
    createMatrix(steps, features.length, frames(index)),
  );
  return fitScaling(concatRows(sample));
}

/** Gives the report of the best weights. */
export function* trainSequences(
  options: SprtOptions,
  training: SprtTraining,
  canWait: boolean,
  given?: Scaling,
): Job<SprtReport> {
  checkSequences(options, training);
  const { train, validation, onReport, onStep } = training;
  const random = new SeededRandom(options.seed);
  const scaling = given ?? scalingOf(train, random);
  const device = yield* wait(chooseDevice(options, canWait));
  const { plan, learning, scoring, adam } = planSprt(options, training, device);
  const session = yield* wait(device.load(plan));
  let best: SprtReport | undefined;
  try {
    writeWeights(session, plan, initialWeights(plan, options.seed));
    const order = train.labels.map((_, index) => index);
    const { batch } = learning.sizes;
    for (let step = 1, reported = 0; step <= options.numIter; step++) {
      const from = ((step - 1) % Math.floor(order.length / batch)) * batch;
      if (from === 0) random.shuffle(order);
      const runs = learning.stage(session, train, order.subarray(from, from + batch), scaling);
      yield* adam.step(session, learning.program, runs, rateAt(step, options));
      onStep?.(step);
      if (step % options.validationStep !== 0 && step < options.numIter) continue;
      const totals = yield* wait(session.read(learning.losses));
      const [multipletLoss, llrLoss] = [totals[0], totals[learning.losses.stride]].map(
        (total) => total / (step - reported),
      );
      if (!(multipletLoss + llrLoss < DIVERGED))
        throw new InputError(`SPRT-TANDEM diverged by step ${step}. Lower learningRate.`);
      session.write(learning.losses, totals.fill(0));
      reported = step;
      const evidence = scoring && validation && (yield* scoring.evidence(session, validation, scaling));
      const metrics = evidence && validation && measureEvidence(evidence, validation);
      const { features, classes } = train;
      const classifier = new SequentialClassifier({
        options,
        features,
        classes,
        scaling,
        weights: yield* readWeights(session, plan),
      });
      const report = {
        step,
        multipletLoss,
        llrLoss,
        metrics,
        evidence,
        classifier,
        isBest: improves(metrics, best?.metrics, options.optimizationTarget),
      };
      if (report.isBest) best = report;
      if ((yield* wait(onReport?.(report))) === false) break;
    }
  } finally {
    session.close();
  }
  return best as SprtReport;
}

function improves(metrics: SprtMetrics | undefined, best: SprtMetrics | undefined, target: SprtTarget): boolean {
  if (!metrics || !best) return true;
  const toBeat = targetValues(best, target);
  return Object.entries(targetValues(metrics, target)).every(([name, value]) => value <= toBeat[name]);
}

/** Trains a classifier, and gives the report of its best weights. */
export async function trainSprt(config: Config<SprtOptions>, training: SprtTraining): Promise<SprtReport> {
  return complete(trainSequences(resolveOptions(sprtOptions, config, createRegistry()), training, true));
}
