/**
 * The operations that both back ends implement, each with its fields in the order of their words.
 * A tensor is rows of 32-bit floats, each padded with zeros to a stride that is a multiple of 8.
 */
export const OPERATIONS = {
  /** Sets `count` values to 0. */
  clear: ["out", "count"],
  /** Copies `count` values. Each address moves on by its step with every run of the program. */
  copy: ["source", "out", "count", "sourceStep", "outStep"],
  /** Lays a matrix out in panels of eight columns, as `linear` reads it. */
  pack: ["source", "out", "depth", "width", "depthStep", "widthStep"],
  /** out = x × packed + bias, or with `adds` out += x × packed. */
  linear: ["x", "packed", "bias", "out", "rows", "depth", "stride", "width", "adds"],
  /** The gradients of a linear layer: dWeights += dyᵀ × x, and dBias += the sum of dy's rows. */
  outer: ["dy", "x", "dWeights", "dBias", "rows", "width", "stride"],
  /** Each row of out is a weighted sum of rows of source. The table has row starts, then pairs of row and weight. */
  mix: ["source", "out", "table", "rows", "stride", "adds"],
  /** One LSTM step. The gates are replaced by their activations. A `root` above 0 is B2Bsqrt's √α; 0 takes tanh. */
  cell: ["gates", "before", "cells", "squashed", "out", "rows", "width", "root"],
  /** Replaces the gates by their gradients, and carries the cells' gradient one step back. */
  cellBack: ["gates", "before", "squashed", "dOut", "carry", "rows", "width", "root"],
  /** Dropout, and with `gate` a ReLU: x passes where the gate is positive. It is its own backward pass. */
  mask: ["x", "gate", "out", "count", "rate", "salt", "seed"],
  /** Layer normalisation of x + extra. */
  norm: ["x", "extra", "gain", "bias", "normal", "inverse", "out", "rows", "columns", "stride"],
  normBack: ["dOut", "gain", "normal", "inverse", "dx", "rows", "columns", "stride"],
  normGains: ["dOut", "normal", "dGain", "dBias", "rows", "stride"],
  /** Self-attention within short runs of rows. The table has each row's run as its start and length. */
  attend: [
    "qkv",
    "table",
    "shares",
    "kept",
    "out",
    "rows",
    "heads",
    "headWidth",
    "stride",
    "longest",
    "rate",
    "salt",
    "seed",
  ],
  /** Replaces `shares` by the gradients of the scores, and gives those of the queries. */
  attendBack: ["qkv", "table", "shares", "kept", "dOut", "rows", "heads", "headWidth", "stride", "longest", "dQkv"],
  attendKeys: ["qkv", "table", "shares", "kept", "dOut", "rows", "heads", "headWidth", "stride", "longest", "dQkv"],
  /**
   * The losses give each row's value and its gradient. Row r belongs to example (r / inner) mod count, whose weight
   * and class are its row of `facts`. This one gives squared and absolute errors.
   */
  squaredError: ["y", "other", "facts", "dy", "losses", "rows", "columns", "stride", "inner", "count", "scale"],
  /** Softmax cross entropy of y + other. */
  crossEntropy: ["y", "other", "facts", "dy", "losses", "rows", "columns", "stride", "inner", "count", "scale"],
  /** The loss for log-likelihood ratios, over all pairs of classes. */
  lllr: ["y", "other", "facts", "dy", "losses", "rows", "columns", "stride", "inner", "count", "scale"],
  /**
   * Turns a loss L into L / 2w + ln w, with w = θ² + ε: it scales dy and adds to θ's gradient. A run has the share of
   * ln w that its examples have of the batch.
   */
  adapt: ["theta", "dTheta", "losses", "facts", "dy", "rows", "stride", "count"],
  sumSquares: ["source", "out", "count"],
  /**
   * AdamW with the decay `rate`, `scale` times the learning rate, and the gradient clipped by its norm. A step whose
   * gradient is not finite changes nothing.
   */
  adam: ["weights", "gradient", "first", "second", "control", "squares", "count", "rate", "scale"],
} as const;

export type Operation = keyof typeof OPERATIONS;

/** The fields that hold a float. Other numbers are whole. */
export const FLOAT_FIELDS: readonly string[] = ["rate", "scale", "root"];

export const WORDS = 16;
export const LANES = 8;

/** `shared` is one for all shards; `gradient` and `local` are each shard's own; `table` holds constant integers. */
export type Region = "shared" | "gradient" | "local" | "table";

export interface Place {
  readonly region: Region;
  /** In words from the start of the region. */
  readonly offset: number;
}

export interface Tensor extends Place {
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

export type Fields<Name extends Operation> = Record<(typeof OPERATIONS)[Name][number], Place | number | undefined>;

export interface Instruction {
  operation: Operation;
  fields: Record<string, Place | number | undefined>;
}

export interface Program {
  instructions: Instruction[];
  /** Whether it adds to the gradients. */
  learns?: boolean;
}

export const padded = (count: number): number => Math.ceil(count / LANES) * LANES;
export const sizeOf = ({ rows, stride }: Tensor): number => rows * stride;

export function rowsOf(tensor: Tensor, start: number, rows: number): Tensor {
  return { ...tensor, offset: tensor.offset + start * tensor.stride, rows };
}

/** Instructions as words, `spacing` apart: the fields, with 0 for an absent one, and the operation's number last. */
export function encode({ instructions }: Program, spacing: number, addressOf: (place: Place) => number): Uint32Array {
  const words = new Uint32Array(instructions.length * spacing);
  const floats = new Float32Array(words.buffer);
  const names = Object.keys(OPERATIONS);
  let start = 0;
  for (const { operation, fields } of instructions) {
    words[start + WORDS - 1] = names.indexOf(operation);
    let at = start;
    for (const name of OPERATIONS[operation]) {
      const value = fields[name] ?? 0;
      (FLOAT_FIELDS.includes(name) ? floats : words)[at++] = typeof value === "number" ? value : addressOf(value);
    }
    start += spacing;
  }
  return words;
}
