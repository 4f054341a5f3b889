import { type Place, type Program, rowsOf, sizeOf, type Tensor } from "./operations.js";
import { Emitter, type Parameter, type Plan, type Terms } from "./plan.js";

/** A tensor in a computation. */
export interface Value {
  readonly tensor: Tensor;
  /** Whether any parameter lies before it. */
  readonly trainable: boolean;
  /** Set by the first backward step that reaches it. Later ones add to it. */
  gradient?: Tensor;
}

/** Values that the host writes or reads, with a part for every run of the program. */
export interface Staged extends Value {
  readonly staged: Tensor;
}

export interface LossOptions {
  /** The targets, or the offsets of the logits. */
  other?: Tensor;
  /** A row for each example: its weight, and its class. */
  facts: Value;
  /** Consecutive rows that belong to one example. */
  inner: number;
  scale: number;
  /** The row to which the loss is added. */
  total: Tensor;
  /** The θ of a learned weight for the loss. The total leaves that weight out. */
  theta?: Parameter;
}

/**
 * Records a model as a program, and with `learns` its backward pass too. The program handles a few examples, and runs
 * up to `maxRuns` times per batch, which keeps its memory small and lets shards share the batch.
 */
export class Graph extends Emitter {
  readonly #backward: (() => void)[] = [];
  #salts = 0;

  constructor(
    readonly plan: Plan,
    readonly maxRuns: number,
    learns: boolean,
  ) {
    super();
    this.learns = learns;
  }

  local(rows: number, columns: number): Tensor {
    return this.plan.tensor("local", rows, columns);
  }

  /** A value with the step that passes its gradient on. */
  record(tensor: Tensor, backward: (gradient: Tensor) => void, trainable = true): Value {
    const value: Value = { tensor, trainable };
    if (trainable) this.#backward.push(() => value.gradient && backward(value.gradient));
    return value;
  }

  /** Where to put a gradient, and whether it must be added to what is there. */
  gradientOf(value: Value): { out: Tensor; adds: number } {
    const adds = Number(value.gradient !== undefined);
    value.gradient ??= this.local(value.tensor.rows, value.tensor.columns);
    return { out: value.gradient, adds };
  }

  /** For a step that cannot add, and so must be the value's last use. */
  freshGradient(value: Value): Tensor {
    if (value.gradient) throw new Error("This operation must be the last use of its input.");
    return this.gradientOf(value).out;
  }

  /** The fields of a dropout. Outside training nothing is dropped. */
  dropping(rate: number): { rate: number; salt: number; seed: Place } {
    return { rate: this.learns ? rate : 0, salt: ++this.#salts, seed: this.plan.control };
  }

  input(rows: number, columns: number): Staged {
    const staged = this.plan.tensor("shared", rows * this.maxRuns, columns);
    const tensor = this.local(rows, columns);
    this.emit("copy", { source: staged, out: tensor, count: sizeOf(tensor), sourceStep: sizeOf(tensor), outStep: 0 });
    return { tensor, staged, trainable: false };
  }

  /** Gives where the host finds the values of all runs. */
  output({ tensor }: Value): Tensor {
    const staged = this.plan.tensor("shared", tensor.rows * this.maxRuns, tensor.columns);
    this.emit("copy", { source: tensor, out: staged, count: sizeOf(tensor), sourceStep: 0, outStep: sizeOf(tensor) });
    return staged;
  }

  /** A parameter that is used as rows of values. */
  learned({ value, gradient, shape }: Parameter): Value {
    return { tensor: rowsOf(value, 0, shape[0]), trainable: true, gradient: rowsOf(gradient, 0, shape[0]) };
  }

  /** out = x × weightsᵀ + bias, or with `backward` x × weights. */
  product(x: Tensor, weights: Parameter, to: { out: Tensor; adds?: number; bias?: Tensor; backward?: boolean }): void {
    const { out, adds = 0, bias, backward = false } = to;
    const packed = this.plan.packed(weights, backward);
    this.emit("linear", {
      x,
      packed,
      bias,
      out,
      rows: x.rows,
      depth: packed.rows,
      stride: x.stride,
      width: out.stride,
      adds,
    });
  }

  weightGradient(dy: Tensor, x: Tensor, weights: Parameter, bias?: Parameter): void {
    const sizes = { rows: x.rows, width: dy.stride, stride: x.stride };
    this.emit("outer", { dy, x, dWeights: weights.gradient, dBias: bias?.gradient, ...sizes });
  }

  linear(x: Value, weights: Parameter, bias?: Parameter): Value {
    const out = this.local(x.tensor.rows, weights.blocks > 1 ? weights.value.rows : weights.shape[0]);
    this.product(x.tensor, weights, { out, bias: bias?.value });
    return this.record(out, (dy) => {
      this.weightGradient(dy, x.tensor, weights, bias);
      if (x.trainable) this.product(dy, weights, { ...this.gradientOf(x), backward: true });
    });
  }

  /** Rows that are fixed weighted sums of other rows: windows, pooling and running totals are all of this kind. */
  mix(rows: number, ...parts: [source: Value, termsOf: (row: number) => Terms][]): Value {
    const out = this.local(rows, parts[0][0].tensor.columns);
    const { stride } = out;
    const lists = parts.map(([, termsOf]) => Array.from({ length: rows }, (_, row) => termsOf(row)));
    for (const [part, [source]] of parts.entries()) {
      const table = this.plan.sparse(lists[part]);
      this.emit("mix", { source: source.tensor, out, table, rows, stride, adds: Number(part > 0) });
    }
    const backward = (dy: Tensor): void => {
      for (const [part, [source]] of parts.entries()) {
        if (!source.trainable) continue;
        const uses = Array.from({ length: source.tensor.rows }, (): [number, number][] => []);
        for (const [row, terms] of lists[part].entries())
          for (const [from, weight] of terms) uses[from].push([row, weight]);
        const table = this.plan.sparse(uses);
        this.emit("mix", { source: dy, table, rows: uses.length, stride, ...this.gradientOf(source) });
      }
    };
    return this.record(
      out,
      backward,
      parts.some(([source]) => source.trainable),
    );
  }

  mask(x: Value, { relu = false, dropout = 0 }: { relu?: boolean; dropout?: number }): Value {
    const fields = { gate: relu ? x.tensor : undefined, count: sizeOf(x.tensor), ...this.dropping(dropout) };
    if (!relu && fields.rate === 0) return x;
    const out = this.local(x.tensor.rows, x.tensor.columns);
    this.emit("mask", { x: x.tensor, out, ...fields });
    return this.record(out, (dy) => this.emit("mask", { x: dy, out: this.freshGradient(x), ...fields }));
  }

  /** Must be the value's last use. */
  loss(operation: "squaredError" | "crossEntropy" | "lllr", y: Value, options: LossOptions): void {
    const { other, facts, inner, scale, total, theta } = options;
    const { rows, columns, stride } = y.tensor;
    const losses = this.local(rows, 2);
    const sizes = { rows, columns, stride, inner, count: facts.tensor.rows, scale };
    const fields = { facts: facts.tensor, dy: this.freshGradient(y), losses, ...sizes };
    this.emit(operation, { y: y.tensor, other, ...fields });
    if (theta) this.emit("adapt", { theta: theta.value, dTheta: theta.gradient, ...fields });
    const table = this.plan.sparse([Array.from({ length: rows }, (_, row) => [row, 1] as const)]);
    this.emit("mix", { source: losses, out: total, table, rows: 1, stride: losses.stride, adds: 1 });
  }

  finish(): Program {
    if (this.learns) for (const step of this.#backward.toReversed()) step();
    return this;
  }
}
