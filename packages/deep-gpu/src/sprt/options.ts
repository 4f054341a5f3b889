import { countOption, type Static, Type } from "@tsad/core";
import { dropoutOption, rateOption, trainingOptions } from "../options.js";

const weight = (initial: number, description: string): Type.TNumber =>
  Type.Number({ default: initial, minimum: 0, description });
const flag = (initial: boolean, description: string): Type.TBoolean => Type.Boolean({ default: initial, description });

/** How a sequential classifier is built and trained. */
export const sprtOptions = Type.Object({
  modelBackbone: Type.Enum(["LSTM", "Transformer"], {
    default: "LSTM",
    description: "The network that reads a window.",
  }),
  orderSprt: countOption(5, 0, 100, "The Markov order: a frame is taken to depend on this many before it."),
  activationOutput: Type.Enum(["B2Bsqrt", "tanh"], {
    default: "B2Bsqrt",
    description: "The LSTM's activation. B2Bsqrt is unbounded, so that large likelihood ratios do not saturate.",
  }),
  alpha: Type.Number({
    default: 1,
    minimum: 1e-6,
    maximum: 1e6,
    description: "The α of B2Bsqrt, which is sign(x) × (√(α + |x|) − √α).",
  }),
  widthLstm: countOption(64, 1, 2048, "Units of the LSTM, or of the layer after the Transformer's pooling."),
  numBlocks: countOption(2, 1, 16, "The Transformer's encoder blocks."),
  numHeads: countOption(2, 1, 64, "Its attention heads. They must divide the number of features."),
  ffDim: countOption(64, 1, 8192, "The width of its feed-forward layers."),
  dropout: dropoutOption(0, "Its dropout rate. Dropout shrinks the ratios."),
  encoderPace: weight(
    0.1,
    "The share of the learning rate at which its encoder moves. A fast encoder makes large ratios saturate.",
  ),
  positionalEncoding: Type.Enum(["learned", "sinusoidal", "none"], {
    default: "learned",
    description: "What is added to a frame to mark its place in the window.",
  }),
  isNormalize: flag(false, "Apply layer normalisation before the last layer."),
  isOblivious: flag(false, "Judge by the latest window alone, in place of the TANDEM formula's running total."),
  isPrior: flag(true, "Take the training classes' shares out of the ratios. It changes nothing for equal classes."),
  lllrVersion: Type.Enum(["LSEL", "LLLR"], { default: "LSEL", description: "The loss on the log-likelihood ratios." }),
  paramLlrLoss: weight(0.3, "The weight of that loss."),
  paramMultipletLoss: weight(0.6, "The weight of the cross entropy over all prefixes of all windows."),
  isAdaptiveLoss: flag(false, "Learn a factor for each of the two weights: a loss L becomes L / 2w + ln w."),
  learningRate: rateOption(0.0005),
  schedule: Type.Enum(["cosine", "constant"], {
    default: "cosine",
    description: "With cosine, the rate rises over the first twentieth of the steps and then falls to 0.",
  }),
  batchSize: countOption(4, 1, 65_536, "Sequences per step."),
  numIter: countOption(1500, 1, 1e9, "Training steps."),
  validationStep: countOption(500, 1, 1e9, "Steps between evaluations on the validation sequences."),
  optimizationTarget: Type.Enum(["MABS", "MacRec", "ausat_confmx", "ALL"], {
    default: "MacRec",
    description: "The validation figure by which the best weights are kept. With ALL, none may worsen.",
  }),
  ...trainingOptions,
  // Gradients shrink fast where classes are easy to tell apart. Clipping the early ones keeps Adam moving.
  maxNorm: Type.With(trainingOptions.maxNorm, { default: 1 }),
});

export type SprtOptions = Static<typeof sprtOptions>;
export type SprtTarget = SprtOptions["optimizationTarget"];

export const SPRT_ALIASES = {
  order: "orderSprt",
  backbone: "modelBackbone",
  lr: "learningRate",
  hiddenSize: "widthLstm",
};
