import type { Graph, Value } from "./graph.js";
import { padded, rowsOf, sizeOf, type Tensor } from "./operations.js";
import type { Parameter } from "./plan.js";

/** A layer with PyTorch's names. It starts as PyTorch's does, or with `gain` times its weights and a constant bias. */
export function dense(
  graph: Graph,
  name: string,
  x: Value,
  outputs: number,
  start?: { gain: number; bias?: number; paired?: boolean },
): Value {
  const init = { uniform: (start?.gain ?? 1) * x.tensor.columns ** -0.5, paired: start?.paired };
  const weights = graph.plan.parameter(`${name}.weight`, { shape: [outputs, x.tensor.columns], init });
  const bias = graph.plan.parameter(`${name}.bias`, { shape: [outputs], init: start ? (start.bias ?? 0) : init });
  return graph.linear(x, weights, bias);
}

export interface LstmOptions {
  steps: number;
  /** Takes B2Bsqrt with this α in place of tanh. */
  alpha?: number;
  /** The state to go on from, which is then updated. Only for one step, outside training. */
  state?: { hidden: Tensor; cells: Tensor };
}

/**
 * The recurrent half of an LSTM. `inputs` holds the four gates' sums from the input, a step's rows together, and is
 * used up: it holds the activations after the forward pass and its own gradient after the backward one.
 */
export function lstm(graph: Graph, inputs: Value, recurrent: Parameter, { steps, alpha, state }: LstmOptions): Value {
  const gates = inputs.tensor;
  const rows = gates.rows / steps;
  const width = recurrent.value.columns;
  const [hidden, cells] = state ? [state.hidden, state.cells] : [0, 1].map(() => graph.local(gates.rows, width));
  const squashed = graph.local(gates.rows, width);
  const at = (tensor: Tensor, step: number): Tensor => rowsOf(tensor, step * rows, rows);
  const fieldsAt = (step: number) => ({
    gates: at(gates, step),
    before: step > 0 ? at(cells, step - 1) : state?.cells,
    squashed: at(squashed, step),
    ...{ rows, width: padded(width), root: Math.sqrt(alpha ?? 0) },
  });
  for (let step = 0; step < steps; step++) {
    const earlier = step > 0 ? at(hidden, step - 1) : state?.hidden;
    if (earlier) graph.product(earlier, recurrent, { out: at(gates, step), adds: 1 });
    graph.emit("cell", { ...fieldsAt(step), cells: at(cells, step), out: at(hidden, step) });
  }
  return graph.record(hidden, (dHidden) => {
    const carry = graph.local(rows, width);
    graph.emit("clear", { out: carry, count: sizeOf(carry) });
    for (let step = steps - 1; step >= 0; step--) {
      graph.emit("cellBack", { ...fieldsAt(step), dOut: at(dHidden, step), carry });
      if (step > 0) graph.product(at(gates, step), recurrent, { out: at(dHidden, step - 1), adds: 1, backward: true });
    }
    const later = gates.rows - rows;
    if (later > 0) graph.weightGradient(rowsOf(gates, rows, later), rowsOf(hidden, 0, later), recurrent);
    inputs.gradient = gates;
  });
}

/** Layer normalisation of `x`, or of `x` plus a residual branch that was computed from it. */
export function layerNorm(graph: Graph, name: string, x: Value, branch?: Value): Value {
  const { rows, columns, stride } = x.tensor;
  const gain = graph.plan.parameter(`${name}.weight`, { shape: [columns], init: 1 });
  const bias = graph.plan.parameter(`${name}.bias`, { shape: [columns], init: 0 });
  const out = graph.local(rows, columns);
  const fields = {
    gain: gain.value,
    normal: graph.local(rows, columns),
    inverse: graph.local(1, rows),
    rows,
    columns,
    stride,
  };
  graph.emit("norm", { x: x.tensor, extra: branch?.tensor, bias: bias.value, out, ...fields });
  return graph.record(out, (dOut) => {
    graph.emit("normGains", { dOut, dGain: gain.gradient, dBias: bias.gradient, ...fields });
    graph.emit("normBack", { dOut, dx: graph.freshGradient(x), ...fields });
    // The branch has read this gradient by the time its own is added to it.
    if (branch) branch.gradient = x.gradient;
  });
}

export interface AttentionOptions {
  width: number;
  heads: number;
  dropout: number;
  /** The lengths of the consecutive runs of rows that attend to each other. */
  lengths: readonly number[];
}

/** Multi-head self-attention. A row of `qkv` is its query, key and value, each padded. */
export function attention(graph: Graph, qkv: Value, { width, heads, dropout, lengths }: AttentionOptions): Value {
  const { rows } = qkv.tensor;
  const runs = new Int32Array(2 * rows);
  let start = 0;
  for (const length of lengths) {
    for (let row = start; row < start + length; row++) runs.set([start, length], 2 * row);
    start += length;
  }
  const longest = lengths.reduce((a, b) => Math.max(a, b));
  const [shares, kept] = [0, 1].map(() => graph.local(1, rows * heads * longest));
  const out = graph.local(rows, width);
  const sizes = { rows, heads, headWidth: width / heads, stride: out.stride, longest };
  const fields = { qkv: qkv.tensor, table: graph.plan.table(runs), shares, kept, ...sizes };
  graph.emit("attend", { ...fields, out, ...graph.dropping(dropout) });
  return graph.record(out, (dOut) => {
    const dQkv = graph.freshGradient(qkv);
    graph.emit("attendBack", { ...fields, dOut, dQkv });
    graph.emit("attendKeys", { ...fields, dOut, dQkv });
  });
}
