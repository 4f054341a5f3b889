import { countOption, type Static, Type } from "@tsad/core";
import { dropoutOption, rateOption, trainingOptions } from "../options.js";

const path = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(Type.String({ minLength: 1, description }));

export const lstmAdOptions = Type.Object({
  contextLength: countOption(32, 1, 10_000, "Rows from which a forecast is made."),
  predictionLength: countOption(
    1,
    1,
    10_000,
    "Rows in each forecast. The next forecast is made when they have passed.",
  ),
  sequenceStride: countOption(0, 0, 1e6, "Rows between training windows; 0 spreads about 1,000 windows over the data."),
  contextHop: countOption(
    0,
    0,
    10_000,
    "Rows between fresh starts of the network, a multiple of predictionLength; 0 for about half the context. With predictionLength, every forecast sees a whole context.",
  ),
  numLayers: countOption(2, 1, 16, "LSTM layers."),
  hiddenSize: countOption(32, 1, 2048, "Units in each layer."),
  dropout: dropoutOption(0, "The share of each layer's outputs that is dropped in training."),
  lr: rateOption(0.005),
  batchSize: countOption(32, 1, 65_536, "Windows per step."),
  epochs: countOption(30, 1, 1e6, "Passes over the training windows."),
  patience: countOption(
    0,
    0,
    1e6,
    "Stop after this many epochs with no better held-out error, and keep the best; 0 never stops.",
  ),
  refitHead: Type.Boolean({
    default: true,
    description:
      "After training, refit the output layer by least squares with dropout off, if that lowers the held-out error.",
  }),
  errorFraction: Type.Number({
    default: 0.2,
    exclusiveMinimum: 0,
    exclusiveMaximum: 1,
    description: "The last share of the rows, on whose errors the Gaussian is fitted. The network never trains on it.",
  }),
  validation: Type.Optional(
    Type.Union(
      [
        Type.String({ minLength: 1 }),
        Type.Array(Type.Array(Type.Number())),
        Type.Array(Type.Record(Type.String(), Type.Union([Type.Number(), Type.Null()]))),
      ],
      {
        description:
          "Rows of normal data, or a file of them, on which the error is measured after each epoch. In a program the file is plain CSV.",
      },
    ),
  ),
  checkpoint: path("A file that is written after each epoch. If it exists, training goes on from it."),
  weightsFile: path("Where to write the trained weights, as safetensors that PyTorch loads."),
  ...trainingOptions,
});

export type LstmAdOptions = Static<typeof lstmAdOptions>;

export function hopOf({ contextHop, contextLength, predictionLength }: LstmAdOptions): number {
  return contextHop || predictionLength * Math.max(1, Math.floor(contextLength / 2 / predictionLength));
}

export function checkLstmAd({ contextHop, contextLength, predictionLength }: LstmAdOptions): string | undefined {
  if (contextHop % predictionLength !== 0) return "contextHop must be a multiple of predictionLength.";
  return contextHop > Math.max(contextLength, predictionLength)
    ? "contextHop must not exceed contextLength."
    : undefined;
}
