import { Graph } from "../engine/graph.js";
import { type Program, rowsOf, sizeOf, type Tensor } from "../engine/operations.js";
import type { Parameter, Plan } from "../engine/plan.js";
import { type Job, type Session, wait } from "../engine/session.js";
import { type Scaling, scaleRow } from "../scaling.js";
import { evidenceOf, windowLogits } from "./network.js";
import type { SprtOptions } from "./options.js";
import type { Sequences } from "./sequences.js";

export interface SequenceSizes {
  steps: number;
  width: number;
  classes: number;
  /** Sequences per run, and per batch. */
  perRun: number;
  batch: number;
}

/** The network over a batch of whole sequences. Given the classes' log priors, it learns. */
export class SequenceProgram {
  readonly program: Program;
  /** Two rows: the sums of the batches' weighted multiplet losses, and of their weighted LLR losses. */
  readonly losses: Tensor;
  readonly #frames: Tensor;
  /** The evidence; in training, the weights and classes. */
  readonly #other: Tensor;
  #buffer: Float32Array | undefined;

  constructor(
    plan: Plan,
    options: SprtOptions,
    readonly sizes: SequenceSizes,
    logPriors?: ArrayLike<number>,
  ) {
    const { steps, width, classes, perRun, batch } = sizes;
    const graph = new Graph(plan, Math.ceil(batch / perRun), logPriors !== undefined);
    const frames = graph.input(perRun * steps, width);
    const shape = { sequences: perRun, steps, classes };
    const logits = windowLogits(graph, frames, shape, options);
    const evidence = evidenceOf(graph, logits, shape, options);
    this.losses = graph.local(2, 2);
    this.#frames = frames.staged;
    if (logPriors) {
      // The logits are likelihoods. A posterior, which cross entropy needs, is a likelihood times the prior.
      const facts = graph.input(perRun, 2);
      const common = { facts, other: plan.constant(1, classes, (_, k) => logPriors[k]) };
      const windows = steps - options.orderSprt;
      // A learned weight starts with w = ½, which leaves the loss as it is.
      const thetaOf = (name: string, weight: number): Parameter | undefined =>
        options.isAdaptiveLoss && weight > 0
          ? plan.parameter(`adaptive.${name}`, { shape: [1], init: Math.SQRT1_2 })
          : undefined;
      graph.loss("crossEntropy", logits, {
        ...common,
        inner: windows,
        scale: options.paramMultipletLoss / (windows * (options.orderSprt + 1)),
        total: rowsOf(this.losses, 0, 1),
        theta: thetaOf("multiplet", options.paramMultipletLoss),
      });
      graph.loss(options.lllrVersion === "LSEL" ? "crossEntropy" : "lllr", evidence, {
        ...common,
        inner: steps,
        scale: options.paramLlrLoss / steps,
        total: rowsOf(this.losses, 1, 1),
        theta: thetaOf("llr", options.paramLlrLoss),
      });
      this.#other = facts.staged;
    } else this.#other = graph.output(evidence);
    this.program = graph.finish();
  }

  /** Writes the chosen sequences, and gives the number of runs. */
  stage(
    session: Session,
    sequences: Pick<Sequences, "frames" | "labels">,
    chosen: ArrayLike<number>,
    scaling: Scaling,
  ): number {
    const { steps, width, perRun } = this.sizes;
    const { stride } = this.#frames;
    this.#buffer ??= new Float32Array(sizeOf(this.#frames));
    for (let i = 0; i < chosen.length; i++) {
      const frames = sequences.frames(chosen[i]);
      for (let t = 0; t < steps; t++) scaleRow(scaling, frames, t * width, this.#buffer, (i * steps + t) * stride);
    }
    session.write(this.#frames, this.#buffer);
    if (this.program.learns) {
      const facts = new Float32Array(sizeOf(this.#other));
      for (let i = 0; i < chosen.length; i++)
        facts.set([1 / chosen.length, sequences.labels[chosen[i]]], i * this.#other.stride);
      session.write(this.#other, facts);
    }
    return Math.ceil(chosen.length / perRun);
  }

  /** Sequence by step by class. */
  *evidence(session: Session, sequences: Pick<Sequences, "frames" | "labels">, scaling: Scaling): Job<Float64Array> {
    const { steps, classes, batch } = this.sizes;
    const count = sequences.labels.length;
    const evidence = new Float64Array(count * steps * classes);
    for (let first = 0; first < count; first += batch) {
      const chosen = Array.from({ length: Math.min(batch, count - first) }, (_, i) => first + i);
      session.runBatch(this.program, this.stage(session, sequences, chosen, scaling));
      const values = yield* wait(session.read(this.#other));
      for (let i = 0; i < chosen.length * steps * classes; i++) {
        evidence[first * steps * classes + i] = values[Math.floor(i / classes) * this.#other.stride + (i % classes)];
      }
    }
    return evidence;
  }
}
