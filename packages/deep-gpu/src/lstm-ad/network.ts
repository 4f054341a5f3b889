import type { Graph, Value } from "../engine/graph.js";
import { dense, type LstmOptions, lstm } from "../engine/layers.js";
import type { Plan } from "../engine/plan.js";
import { shapesOf, type Weights } from "../engine/weights.js";
import { encodeSafetensors } from "../safetensors.js";
import type { LstmAdOptions } from "./options.js";

/** The stacked LSTM, under the names of `torch.nn.LSTM`. `states`, if given, are those of the layers in a stream. */
export function stackedLstm(
  graph: Graph,
  input: Value,
  options: LstmAdOptions,
  steps: number,
  states?: LstmOptions["state"][],
): Value {
  const { numLayers, hiddenSize, dropout } = options;
  const common = { blocks: 4, init: { uniform: hiddenSize ** -0.5 } };
  const parameter = (name: string, shape: [number] | [number, number]) =>
    graph.plan.parameter(`lstm.${name}`, { shape, ...common });
  let x = input;
  for (let layer = 0; layer < numLayers; layer++) {
    const weights = parameter(`weight_ih_l${layer}`, [4 * hiddenSize, x.tensor.columns]);
    const recurrent = parameter(`weight_hh_l${layer}`, [4 * hiddenSize, hiddenSize]);
    const sums = graph.linear(x, weights, parameter(`bias_ih_l${layer}`, [4 * hiddenSize]));
    x = lstm(graph, sums, recurrent, { steps, state: states?.[layer] });
    if (layer + 1 < numLayers) x = graph.mask(x, { dropout });
  }
  return x;
}

/** Each row of the result is a forecast: `predictionLength` rows of `width` values. */
export function forecastHead(
  graph: Graph,
  hidden: Value,
  { dropout, predictionLength }: LstmAdOptions,
  width: number,
): Value {
  return dense(graph, "head", graph.mask(hidden, { dropout }), predictionLength * width);
}

/** PyTorch has a second bias per layer. Only the sum of the two matters, so it is written as zeros. */
export function weightsForPyTorch(plan: Plan, weights: Weights, metadata: Record<string, string>): Uint8Array {
  const spare = Object.entries(weights)
    .filter(([name]) => name.includes("bias_ih"))
    .map(([name, values]) => [name.replace("_ih", "_hh"), new Float32Array(values.length)]);
  return encodeSafetensors({ tensors: { ...weights, ...Object.fromEntries(spare) }, metadata }, shapesOf(plan));
}
