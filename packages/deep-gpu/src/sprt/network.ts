import type { Graph, Value } from "../engine/graph.js";
import { attention, dense, layerNorm, lstm } from "../engine/layers.js";
import type { Parameter, Terms } from "../engine/plan.js";
import type { SprtOptions } from "./options.js";

/** The sequences of one run. */
export interface RunShape {
  sequences: number;
  steps: number;
  classes: number;
}

/** A frame of a window: its row among the run's frames, and its place in the window. */
type Token = readonly [frame: number, place: number];

// Where classes are easy to tell apart, the losses hardly see whether large ratios saturate. So the networks start as
// plain sums over frames: small weights below, where the activations are linear, open gates, silent residual
// branches, and large weights in the head.
const SMALL = 0.1;
const SILENT = { gain: 0 };
/** The bias keeps the ReLU after it open, and the head's paired weights cancel it. */
const POOLED = { gain: SMALL / 2, bias: 1 };
const HEAD = { LSTM: { gain: 60, paired: true }, Transformer: { gain: 80, paired: true } };
const GATE_BIASES = [6, 6, 0.1, 6];

const xavier = (inputs: number, outputs: number, gain = 1) => ({ uniform: gain * Math.sqrt(6 / (inputs + outputs)) });

function positionsOf(graph: Graph, { positionalEncoding, orderSprt }: SprtOptions, width: number): Value {
  if (positionalEncoding === "learned") {
    return graph.learned(graph.plan.parameter("position", { shape: [orderSprt + 1, width], init: { uniform: 0.03 } }));
  }
  const wave = (place: number, j: number): number =>
    Math.sin(place / 10_000 ** ((j - (j % 2)) / width) + ((j % 2) * Math.PI) / 2);
  return {
    tensor: graph.plan.constant(orderSprt + 1, width, positionalEncoding === "none" ? () => 0 : wave),
    trainable: false,
  };
}

class Windows {
  readonly length: number;
  /** Of all sequences of the run. */
  readonly count: number;
  readonly #positions: Value;

  constructor(
    private readonly graph: Graph,
    private readonly frames: Value,
    private readonly steps: number,
    options: SprtOptions,
  ) {
    this.length = options.orderSprt + 1;
    this.count = (frames.tensor.rows / steps) * (steps - options.orderSprt);
    this.#positions = positionsOf(graph, options, frames.tensor.columns);
  }

  token(window: number, place: number): Token {
    const perSequence = this.steps - this.length + 1;
    return [Math.floor(window / perSequence) * this.steps + (window % perSequence) + place, place];
  }

  /**
   * Each token's frame plus its position, through a linear layer if one is given. A frame lies in many windows, so
   * the layer is applied to frames and positions first, and the results are summed.
   */
  embed(tokens: readonly Token[], weights?: Parameter, bias?: Parameter): Value {
    const { graph } = this;
    const frames = weights ? graph.linear(this.frames, weights) : this.frames;
    const positions = weights ? graph.linear(this.#positions, weights, bias) : this.#positions;
    return graph.mix(
      tokens.length,
      [frames, (row) => [[tokens[row][0], 1]]],
      [positions, (row) => [[tokens[row][1], 1]]],
    );
  }
}

function lstmBackbone(graph: Graph, windows: Windows, width: number, options: SprtOptions): Value {
  const { widthLstm: units, activationOutput } = options;
  const { plan } = graph;
  const weights = plan.parameter("lstm.weight_ih", {
    shape: [4 * units, width],
    blocks: 4,
    init: xavier(width, units, SMALL),
  });
  const recurrent = plan.parameter("lstm.weight_hh", {
    shape: [4 * units, units],
    blocks: 4,
    init: xavier(units, units, SMALL),
  });
  const bias = plan.parameter("lstm.bias", { shape: [4 * units], blocks: 4, init: GATE_BIASES });
  const { count, length } = windows;
  const tokens = Array.from({ length: length * count }, (_, row) =>
    windows.token(row % count, Math.floor(row / count)),
  );
  return lstm(graph, windows.embed(tokens, weights, bias), recurrent, {
    steps: length,
    alpha: activationOutput === "B2Bsqrt" ? options.alpha : undefined,
  });
}

/** Post-norm encoder blocks under the names of `torch.nn.TransformerEncoderLayer`. Each prefix is encoded by itself. */
function transformerBackbone(graph: Graph, windows: Windows, width: number, options: SprtOptions): Value {
  const { numBlocks, numHeads: heads, ffDim, dropout, widthLstm } = options;
  const { count, length } = windows;
  const lengths = Array.from({ length: length * count }, (_, prefix) => Math.floor(prefix / count) + 1);
  const starts: number[] = [];
  const tokens: Token[] = [];
  for (const [prefix, size] of lengths.entries()) {
    starts.push(tokens.length);
    for (let place = 0; place < size; place++) tokens.push(windows.token(prefix % count, place));
  }
  let x = windows.embed(tokens);
  for (let block = 0; block < numBlocks; block++) {
    const name = `encoder.layers.${block}`;
    const init = xavier(width, 3 * width);
    const weights = graph.plan.parameter(`${name}.self_attn.in_proj_weight`, {
      shape: [3 * width, width],
      blocks: 3,
      init,
    });
    const bias = graph.plan.parameter(`${name}.self_attn.in_proj_bias`, { shape: [3 * width], blocks: 3, init: 0 });
    const qkv = block === 0 ? windows.embed(tokens, weights, bias) : graph.linear(x, weights, bias);
    const mixed = dense(
      graph,
      `${name}.self_attn.out_proj`,
      attention(graph, qkv, { width, heads, dropout, lengths }),
      width,
      SILENT,
    );
    x = layerNorm(graph, `${name}.norm1`, x, graph.mask(mixed, { dropout }));
    const inner = graph.mask(dense(graph, `${name}.linear1`, x, ffDim), { relu: true, dropout });
    x = layerNorm(
      graph,
      `${name}.norm2`,
      x,
      graph.mask(dense(graph, `${name}.linear2`, inner, width, SILENT), { dropout }),
    );
  }
  // Normalised summation pooling: the divisor is the same for every prefix, so evidence grows with its length.
  const pool = (prefix: number): Terms =>
    Array.from({ length: lengths[prefix] }, (_, i) => [starts[prefix] + i, 1 / length]);
  return dense(graph, "pooled", graph.mask(graph.mix(lengths.length, [x, pool]), { dropout }), widthLstm, POOLED);
}

/** The classes' log-likelihoods for every prefix of every window: all first frames, then all first two, and so on. */
export function windowLogits(graph: Graph, frames: Value, { steps, classes }: RunShape, options: SprtOptions): Value {
  const windows = new Windows(graph, frames, steps, options);
  const backbone = options.modelBackbone === "LSTM" ? lstmBackbone : transformerBackbone;
  const summary = backbone(graph, windows, frames.tensor.columns, options);
  const normal = options.isNormalize ? layerNorm(graph, "norm", summary) : summary;
  return dense(
    graph,
    "head",
    graph.mask(normal, { relu: true }),
    classes,
    options.isNormalize ? undefined : HEAD[options.modelBackbone],
  );
}

/** The TANDEM formula: the classes' log-likelihoods after each frame of each sequence. Their differences are the LLRs. */
export function evidenceOf(
  graph: Graph,
  logits: Value,
  { sequences, steps }: RunShape,
  { orderSprt: order, isOblivious }: SprtOptions,
): Value {
  const windows = steps - order;
  const termsOf = (row: number): Terms => {
    const t = row % steps;
    const at = (window: number, place: number): number =>
      (place * sequences + Math.floor(row / steps)) * windows + window;
    if (t <= order) return [[at(0, t), 1]];
    if (isOblivious) return [[at(t - order, order), 1]];
    const terms: [number, number][] = [];
    for (let window = 0; window <= t - order; window++) {
      terms.push([at(window, order), 1]);
      if (window > 0 && order > 0) terms.push([at(window, order - 1), -1]);
    }
    return terms;
  };
  return graph.mix(sequences * steps, [logits, termsOf]);
}
