import Type, { type Static } from "typebox";
import { andThen } from "../awaitable.js";
import { isComplete, type Matrix } from "../data/matrix.js";
import { type Rows, toMatrix } from "../data/row-layout.js";
import { bandOf, buildBand } from "../detector/band.js";
import { BatchDetector } from "../detector/batch-detector.js";
import {
  type ByMode,
  type Detector,
  defineDetector,
  detectorOption,
  isStreaming,
} from "../detector/define-detector.js";
import type {
  BatchMethod,
  BatchModel,
  Contributions,
  ModelContext,
  ModelScores,
  StreamModel,
  Verdict,
} from "../detector/models.js";
import type { Explanation, Scored } from "../detector/results.js";
import { type RowByRow, rowByRow } from "../detector/row-by-row.js";
import { StreamingDetector } from "../detector/streaming-detector.js";
import { RobustZScore } from "../detectors/robust-z-score.js";
import { blueprintOf, saveState } from "../spec/blueprint.js";
import { nested } from "../spec/nested.js";
import type { Saved } from "../spec/types.js";
import { argMax } from "../stats/summary.js";
import type { Transform } from "./transform.js";

const options = Type.Object({
  transforms: Type.Array(nested<Transform>("transform", { description: "A transform." }), {
    default: [],
    maxItems: 100,
    description: "Applied in order.",
  }),
  detector: detectorOption("Scores the transformed rows.", () => RobustZScore()),
});

type Options = Static<typeof options>;

interface State {
  transforms: Saved[];
  detector: Saved;
}

/** The transforms and the detector of one chain, each built on the columns of the one before. */
class Stages {
  readonly transforms: Transform[] = [];
  readonly detector: Detector;
  readonly #width: number;
  /** The chain's own column behind each column that the detector gets. */
  readonly #origins: Map<string, number>;

  constructor(chosen: Options, context: ModelContext, state?: State) {
    let { features } = context;
    let origins = features.map((_, index) => index);
    for (const [index, blueprint] of chosen.transforms.entries()) {
      const transform = context.build(blueprint, state?.transforms[index], features);
      this.transforms.push(transform);
      features = transform.model.outputs;
      origins = transform.model.origins.map((origin) => origins[origin]);
    }
    this.detector = context.build(chosen.detector, state?.detector, features);
    this.#width = context.width;
    this.#origins = new Map(features.map((name, index) => [name, origins[index]]));
  }

  /** A value of one of the detector's features, in the units of the chain's column behind it; NaN if it has none. */
  #invert(feature: number, value: number): number {
    const last = this.transforms.at(-1)?.model.outputs;
    const name = this.detector.features[feature];
    let column = last?.[feature] === name ? feature : (last?.indexOf(name) ?? 0);
    let result = value;
    for (let i = this.transforms.length - 1; i >= 0; i--) {
      const { model } = this.transforms[i];
      result = model.invert?.(column, result) ?? Number.NaN;
      column = model.origins[column];
    }
    return result;
  }

  /** For each of the chain's columns, the last of the detector's features that comes from it, or -1. */
  #heirs(): number[] {
    const heirs = new Array<number>(this.#width).fill(-1);
    for (const [feature, name] of this.detector.features.entries()) heirs[this.#origins.get(name) ?? 0] = feature;
    return heirs;
  }

  /** The verdict with its band in the chain's own columns. */
  traceVerdict(verdict: Verdict): Verdict {
    const band = bandOf(verdict);
    if (!band) return verdict;
    const heirs = this.#heirs();
    const traced = buildBand((field) => heirs.map((j) => (j < 0 ? Number.NaN : this.#invert(j, band[field][j]))));
    return { ...verdict, ...traced };
  }

  /** Moves an explanation back to the chain's own columns. */
  traceBack({ shares, reason, expected = Number.NaN }: Explanation): Contributions {
    const totals = new Float64Array(this.#width);
    for (const [index, name] of this.detector.features.entries()) totals[this.#origins.get(name) ?? 0] += shares[index];
    const top = argMax(shares);
    const isSameColumn = this.#origins.get(this.detector.features[top]) === argMax(totals);
    const own = isSameColumn ? this.#invert(top, expected) : Number.NaN;
    return { shares: totals, reason, expected: Number.isNaN(own) ? undefined : own };
  }

  present(scored: Scored): ModelScores {
    const explain = (row: number): Contributions | undefined => {
      const explanation = scored.explain(row);
      return explanation && this.traceBack(explanation);
    };
    const band = bandOf(scored);
    const column = (values: Float64Array[], j: number): Float64Array =>
      scored.scores.map((_, row) => (j < 0 ? Number.NaN : this.#invert(j, values[j][row])));
    const traced = band && buildBand((field) => this.#heirs().map((j) => column(band[field], j)));
    return { ...scored, ...traced, explain };
  }

  save(): State {
    return { transforms: this.transforms.map(saveState), detector: saveState(this.detector) };
  }
}

/** Each transform is applied as it stood before the row, and learns the row afterwards. */
class ChainStream implements StreamModel {
  readonly #outputs: Float64Array[];

  constructor(
    private readonly stages: Stages,
    private readonly transforms: Transform[],
    private readonly learners: Transform[],
    private readonly inner: RowByRow,
    readonly save: () => unknown,
  ) {
    this.#outputs = transforms.map(({ model }) => new Float64Array(model.outputs.length));
  }

  score(row: Float64Array, time: number): Verdict {
    return this.stages.traceVerdict(this.inner.predict(this.#apply(row, time), time));
  }

  step(row: Float64Array, time: number): Verdict {
    const verdict = this.stages.traceVerdict(this.inner.step(this.#apply(row, time), time));
    this.#teachTransforms(row);
    return verdict;
  }

  learn(row: Float64Array, time: number): void {
    this.inner.learn(this.#apply(row, time), time);
    this.#teachTransforms(row);
  }

  explain(row: Float64Array, time: number): Contributions {
    return this.stages.traceBack(this.inner.explain(this.#apply(row, time), time));
  }

  #apply(row: Float64Array, time: number): Float64Array {
    let current = row;
    for (let i = 0; i < this.transforms.length; i++) {
      this.transforms[i].at(time).model.apply(current, this.#outputs[i]);
      current = this.#outputs[i];
      // Part of a shingle is no shape, though a detector that runs per column would score it.
      if (this.transforms[i].readsContext && !isComplete(current)) this.#outputs[i].fill(Number.NaN);
    }
    return current;
  }

  #teachTransforms(row: Float64Array): void {
    // A gap that no transform fills leaves all state untouched.
    if (!isComplete(row) && !isComplete(this.#outputs.at(-1) ?? row)) return;
    for (const [i, transform] of this.transforms.entries()) {
      if (this.learners.includes(transform)) transform.learn(i === 0 ? row : this.#outputs[i - 1]);
    }
  }
}

export interface ChainModel extends BatchModel<State> {
  readonly transforms: readonly Transform[];
  readonly detector: BatchDetector;
  /** The rows as `detector` gets them. */
  transform(rows: Rows): Matrix;
}

class FittedChain implements ChainModel {
  readonly transforms: readonly Transform[];
  readonly detector: BatchDetector;

  constructor(private readonly stages: Stages) {
    this.transforms = stages.transforms;
    this.detector = stages.detector as BatchDetector;
  }

  transform(rows: Rows): Matrix {
    const [first, ...others] = this.transforms;
    const data = first ? first.transformAll(rows) : toMatrix(rows);
    return others.reduce((changed, transform) => transform.transformAll(changed), data);
  }

  score(data: Matrix): ModelScores {
    return this.stages.present(this.detector.predictNew(this.transform(data)));
  }

  /** Fitted transforms stay as they are. Those that read context start anew and follow the stream. */
  follow(state?: unknown): StreamModel | undefined {
    const saved = state as { transforms: Saved[]; inner: unknown } | undefined;
    const inner = rowByRow(this.detector, saved?.inner);
    if (!inner) return undefined;
    const transforms = this.transforms.map((transform, index) =>
      transform.readsContext
        ? blueprintOf(transform).build({ saved: saved?.transforms[index], features: transform.save()?.inputs })
        : transform,
    );
    const learners = transforms.filter((transform) => transform.readsContext);
    return new ChainStream(this.stages, transforms, learners, inner, () => ({
      transforms: transforms.map((transform) => (transform.readsContext ? saveState(transform) : null)),
      inner: inner.save(),
    }));
  }

  save(): State {
    return this.stages.save();
  }
}

const batchChain: BatchMethod<Options, FittedChain> = {
  fit(data, chosen, context) {
    const stages = new Stages(chosen, context);
    const transformed = stages.transforms.reduce((rows, transform) => transform.fit(rows).transformAll(rows), data);
    return andThen((stages.detector as BatchDetector).fitWhenReady(transformed, context), (scored) => ({
      model: new FittedChain(stages),
      training: stages.present(scored),
    }));
  },
  restore: (state, chosen, context) => new FittedChain(new Stages(chosen, context, state)),
  readsContext: ({ transforms, detector }) =>
    transforms.some(({ part }) => part.tags?.includes("context")) || (detector.build() as BatchDetector).readsContext,
};

function streamingChain(chosen: Options, context: ModelContext): StreamModel {
  const stages = new Stages(chosen, context, context.state as State | undefined);
  return new ChainStream(stages, stages.transforms, stages.transforms, stages.detector as StreamingDetector, () =>
    stages.save(),
  );
}

const chain = defineDetector({
  type: "Chain",
  description:
    "Transforms, then a detector. It streams if the detector does, and explains in terms of the original columns.",
  tags: ["streaming", "batch", "multivariate", "context", "bounded", "explains", "accepts-missing"],
  outputs: ["band", "reason", "gaps"],
  options,
  threshold: () => undefined,
  create: (chosen, context): Detector =>
    isStreaming(chosen.detector)
      ? new StreamingDetector(context, (model) => streamingChain(chosen, model))
      : new BatchDetector(context, batchChain),
});

export const Chain = chain as ByMode<
  typeof chain,
  { detector?: StreamingDetector },
  { detector: BatchDetector },
  ChainModel
>;
