import { createRegistry, decodeState, encodeState, InputError, isComplete, resolveOptions } from "@tsad/core";
import { type CpuSession, cpuDevice } from "../engine/cpu.js";
import { Graph } from "../engine/graph.js";
import { Plan } from "../engine/plan.js";
import { complete } from "../engine/session.js";
import { shapesOf, type Weights, writeWeights } from "../engine/weights.js";
import { decodeSafetensors, encodeSafetensors } from "../safetensors.js";
import { type Scaling, scaleRow } from "../scaling.js";
import { leaderOf } from "./metrics.js";
import { windowLogits } from "./network.js";
import { type SprtOptions, sprtOptions } from "./options.js";
import { SequenceProgram } from "./programs.js";
import type { Sequences } from "./sequences.js";

export interface ClassifierState {
  options: SprtOptions;
  features: readonly string[];
  classes: readonly string[];
  scaling: Scaling;
  weights: Weights;
}

export interface Decision {
  label: string;
  /** How many frames the test had taken. */
  hittingTime: number;
}

/** The last frames, up to the Markov order, and the classes' log-likelihoods so far. */
export interface Trail {
  frames: Float64Array;
  evidence: Float64Array;
}

/** The network over a single window, loaded. */
interface OneWindow {
  plan: Plan;
  session: CpuSession;
  graph: Graph;
  frames: Float32Array;
  logits: Float32Array;
}

const KEY = "tsad.sprt";
const VERSION = 1;
const BATCH = 64;

/** A trained SPRT-TANDEM. It runs on the CPU. */
export class SequentialClassifier {
  #window: OneWindow | undefined;

  constructor(readonly state: ClassifierState) {}

  static fromSafetensors(bytes: Uint8Array, name = "The checkpoint"): SequentialClassifier {
    const { tensors: weights, metadata } = decodeSafetensors(bytes, name);
    const { version, options, ...facts } = decodeState(JSON.parse(metadata[KEY] ?? "{}")) as ClassifierState & {
      version?: number;
    };
    if (version !== VERSION)
      throw new InputError(`${name} is not a checkpoint that this version of SPRT-TANDEM reads.`);
    return new SequentialClassifier({
      ...facts,
      options: resolveOptions(sprtOptions, options, createRegistry()),
      weights,
    });
  }

  get classes(): readonly string[] {
    return this.state.classes;
  }

  toSafetensors(): Uint8Array {
    const { weights: tensors, ...facts } = this.state;
    const metadata = { [KEY]: JSON.stringify(encodeState({ version: VERSION, ...facts })) };
    return encodeSafetensors({ tensors, metadata }, shapesOf(this.#loaded().plan));
  }

  /** The classes' log-likelihoods, sequence by step by class. The difference of two is their LLR. */
  evidence(sequences: Sequences): Float64Array {
    const { options, features, classes, scaling, weights } = this.state;
    this.#checkWidth(sequences.features.length);
    checkLength(options, sequences.steps);
    const plan = new Plan();
    const sizes = { steps: sequences.steps, width: features.length, classes: classes.length, perRun: 1, batch: BATCH };
    const program = new SequenceProgram(plan, options, sizes);
    const session = cpuDevice(options.shards, options.nJobs).load(plan);
    try {
      writeWeights(session, plan, weights);
      return complete(program.evidence(session, sequences, scaling)) as Float64Array;
    } finally {
      session.close();
    }
  }

  /** A test that stops when one class leads all others by `threshold`, or else after `maxFrames`. */
  test(threshold: number, maxFrames = Infinity): SequentialTest {
    if (!(threshold > 0)) throw new InputError(`The threshold must be above 0, not ${threshold}.`);
    return new SequentialTest(this, threshold, maxFrames);
  }

  emptyTrail(): Trail {
    return { frames: new Float64Array(0), evidence: new Float64Array(this.classes.length) };
  }

  /** The trail after one more frame. It costs one window, however long the sequence is. */
  extend(trail: Trail, frame: ArrayLike<number>): Trail {
    const { options, scaling } = this.state;
    this.#checkWidth(frame.length);
    const frames = new Float64Array(trail.frames.length + frame.length);
    frames.set(trail.frames);
    frames.set(frame, trail.frames.length);
    if (!isComplete(frames)) throw new InputError("The frame has a missing value. Leave it out, or fill it.");
    const window = this.#loaded();
    const [inputStride, stride] = [window.frames, window.logits].map(({ length }) => length / (options.orderSprt + 1));
    const last = trail.frames.length / frame.length;
    // A prefix's logits do not depend on the frames after it, so those may hold anything.
    for (let t = 0; t <= last; t++) scaleRow(scaling, frames, t * frame.length, window.frames, t * inputStride);
    window.session.run(window.graph);
    const evidence = trail.evidence.map((earlier, k) => {
      const logit = window.logits[last * stride + k];
      return options.isOblivious ? logit : earlier + logit - (last > 0 ? window.logits[(last - 1) * stride + k] : 0);
    });
    return { frames: last === options.orderSprt ? frames.subarray(frame.length) : frames, evidence };
  }

  #checkWidth(width: number): void {
    const { length } = this.state.features;
    if (width !== length) throw new InputError(`Wrong width: the classifier takes ${length} features, not ${width}.`);
  }

  #loaded(): OneWindow {
    if (this.#window) return this.#window;
    const { options, features, classes, weights } = this.state;
    const plan = new Plan();
    const graph = new Graph(plan, 1, false);
    const steps = options.orderSprt + 1;
    const tensor = graph.local(steps, features.length);
    const logits = windowLogits(
      graph,
      { tensor, trainable: false },
      { sequences: 1, steps, classes: classes.length },
      options,
    );
    const session = cpuDevice(1).load(plan);
    writeWeights(session, plan, weights);
    this.#window = { plan, session, graph, frames: session.view(tensor), logits: session.view(logits.tensor) };
    return this.#window;
  }
}

export function checkLength({ orderSprt }: SprtOptions, steps: number): void {
  if (orderSprt < steps) return;
  throw new InputError(`The order ${orderSprt} must be below the sequences' length, ${steps}. Lower orderSprt.`);
}

/** The multi-class sequential probability ratio test, fed one frame at a time. */
export class SequentialTest {
  /** Set once, when the test stops. */
  decision: Decision | undefined;
  #trail: Trail;
  #frames = 0;

  constructor(
    private readonly classifier: SequentialClassifier,
    private readonly threshold: number,
    private readonly maxFrames: number,
  ) {
    this.#trail = classifier.emptyTrail();
  }

  /** The classes' log-likelihoods so far. The difference of two is their LLR. */
  get evidence(): Float64Array {
    return this.#trail.evidence;
  }

  /** Gives the decision once there is one. Later frames still add to the evidence. */
  push(frame: ArrayLike<number>): Decision | undefined {
    const { classes } = this.classifier;
    this.#trail = this.classifier.extend(this.#trail, frame);
    const { leader, lead } = leaderOf(this.evidence, 0, classes.length);
    if (++this.#frames >= this.maxFrames || lead >= this.threshold) {
      this.decision ??= { label: classes[leader], hittingTime: this.#frames };
    }
    return this.decision;
  }
}
