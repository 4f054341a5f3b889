import {
  type BatchModel,
  completeRows,
  defineBatchDetector,
  type FitContext,
  type Fitted,
  FixedThreshold,
  InputError,
  type Matrix,
  pickRows,
  rowOf,
  SeededRandom,
  type Static,
  type StreamModel,
  suggest,
  Type,
} from "@tsad/core";
import { complete, type Job } from "../engine/session.js";
import { readBytes } from "../files.js";
import { fitScaling, type Scaling } from "../scaling.js";
import { type ClassifierState, SequentialClassifier, type Trail } from "./classifier.js";
import { SPRT_ALIASES, type SprtOptions, sprtOptions } from "./options.js";
import type { Sequences } from "./sequences.js";
import { trainSequences } from "./training.js";

const options = Type.Object({
  checkpoint: Type.Optional(
    Type.String({
      minLength: 1,
      description:
        "A classifier that tsad sprt trained. Without one, it learns to tell the training rows from raised, lowered and noisy copies.",
    }),
  ),
  normalClass: Type.Optional(
    Type.Union([Type.String(), Type.Number()], { description: "The checkpoint's normal class; by default its first." }),
  ),
  maxEvidence: Type.Number({
    default: 20,
    minimum: 0,
    description: "The most evidence carried from row to row, so that an alarm ends soon after its cause.",
  }),
  ...sprtOptions.properties,
});

type Options = Static<typeof options>;

interface State {
  classifier: ClassifierState;
  normal: number;
  /** For each of the classifier's features, the data's column. */
  columns: number[];
}

interface Watch {
  trail: Trail;
  /** Each class's LLR against the normal one since it last fell to 0. */
  carried: Float64Array;
}

const FAULTS = ["normal", "raised", "lowered", "noisy"];
const EXAMPLES = 8192;
/** Frames beyond the first window in each example. */
const EXTRA_FRAMES = 6;

/** Stretches of the data, three in four of them with a fault of two to five spreads in some columns. */
function withFaults(
  data: Matrix,
  features: readonly string[],
  { spreads }: Scaling,
  { orderSprt, seed }: Options,
): Sequences {
  const steps = orderSprt + 1 + EXTRA_FRAMES;
  const { rows, width, values } = data;
  if (rows < steps)
    throw new InputError(
      `SPRTTandem needs at least ${steps} complete rows, but has ${rows}. Give more, or lower orderSprt.`,
    );
  function frames(index: number): Float64Array {
    const random = new SeededRandom(seed, index);
    const start = random.integer(rows - steps + 1);
    const example = values.slice(start * width, (start + steps) * width);
    const fault = FAULTS[index % FAULTS.length];
    for (const j of fault === "normal" ? [] : random.sample(width, 1 + random.integer(width))) {
      const size = spreads[j] * (2 + 3 * random.uniform());
      for (let t = 0; t < steps; t++)
        example[t * width + j] += size * (fault === "noisy" ? random.normal() : fault === "raised" ? 1 : -1);
    }
    return example;
  }
  return {
    steps,
    features,
    classes: FAULTS,
    labels: new Int32Array(EXAMPLES).map((_, index) => index % FAULTS.length),
    frames,
  };
}

/** Wald's test, begun again whenever the evidence favours the normal class: Page's CUSUM on learned ratios. */
class RepeatedTest implements BatchModel<State> {
  readonly classifier: SequentialClassifier;

  constructor(
    private readonly state: State,
    private readonly maxEvidence: number,
  ) {
    this.classifier = new SequentialClassifier(state.classifier);
  }

  score(data: Matrix): Float64Array {
    const stream = this.follow();
    const scores = new Float64Array(data.rows).fill(Number.NaN);
    for (const row of completeRows(data)) scores[row] = stream.step(rowOf(data, row));
    return scores;
  }

  follow(saved?: unknown): StreamModel & { step(row: Float64Array): number } {
    const { classifier } = this;
    const { normal, columns } = this.state;
    let watch = (saved as Watch | undefined) ?? {
      trail: classifier.emptyTrail(),
      carried: new Float64Array(classifier.classes.length),
    };
    const advance = (row: Float64Array): { score: number; next: Watch } => {
      const trail = classifier.extend(
        watch.trail,
        columns.map((column) => row[column]),
      );
      const gains = trail.evidence.map((value, k) => value - watch.trail.evidence[k]);
      const ratios = watch.carried.map((value, k) => value + gains[k] - gains[normal]);
      const carried = ratios.map((ratio) => Math.max(0, Math.min(ratio, this.maxEvidence)));
      return { score: Math.max(...ratios.filter((_, k) => k !== normal)), next: { trail, carried } };
    };
    const step = (row: Float64Array): number => {
      const { score, next } = advance(row);
      watch = next;
      return score;
    };
    return { score: (row) => advance(row).score, step, learn: step, save: () => watch };
  }

  save(): State {
    return this.state;
  }
}

function load(path: string, { normalClass }: Options, features: readonly string[]): State {
  const { state, classes } = SequentialClassifier.fromSafetensors(readBytes(path), path);
  const normal = classes.indexOf(String(normalClass ?? classes[0]));
  if (normal < 0)
    throw new InputError(`${path} has no class "${normalClass}".${suggest(String(normalClass), classes)}`);
  const byName = state.features.map((name) => features.indexOf(name));
  if (!byName.includes(-1)) return { classifier: state, normal, columns: byName };
  if (features.length === byName.length && byName.every((column) => column < 0))
    return { classifier: state, normal, columns: [...features.keys()] };
  throw new InputError(
    `${path} needs the column "${state.features[byName.indexOf(-1)]}", which the data does not have.`,
  );
}

function* fit(data: Matrix, chosen: Options, { features, canWait, progress }: FitContext): Job<Fitted<RepeatedTest>> {
  if (chosen.checkpoint)
    return { model: new RepeatedTest(load(chosen.checkpoint, chosen, features), chosen.maxEvidence) };
  const rows = pickRows(data, completeRows(data));
  const fitted = fitScaling(rows);
  // The faults must stay visible beyond the range of the data.
  const scaling = { ...fitted, limits: fitted.limits.map((limit) => limit + 5) };
  const own = Object.entries(chosen).filter(([name]) => Object.hasOwn(sprtOptions.properties, name));
  const training = {
    train: withFaults(rows, features, scaling, chosen),
    onStep: (step: number) => progress(step / chosen.numIter),
  };
  const { classifier } = yield* trainSequences(Object.fromEntries(own) as SprtOptions, training, canWait, scaling);
  return {
    model: new RepeatedTest(
      { classifier: classifier.state, normal: 0, columns: [...features.keys()] },
      chosen.maxEvidence,
    ),
  };
}

/**
 * One window of the network per row.
 * @see Ebihara, Miyagawa, Sakurai and Imaoka (2021), "Sequential Density Ratio Estimation for Simultaneous Optimization
 * of Speed and Accuracy"
 */
export const SPRTTandem = defineBatchDetector({
  type: "SPRTTandem",
  description:
    "The running log-likelihood ratio of the likeliest other class against the normal one, as a network estimates it.",
  tags: ["multivariate", "context", "shift-invariant", "scale-invariant"],
  options,
  aliases: SPRT_ALIASES,
  threshold: () => FixedThreshold({ cutoff: 6 }),
  fit: (data, chosen, context) => complete(fit(data, chosen, context)),
  restore: (state, chosen): RepeatedTest => new RepeatedTest(state, chosen.maxEvidence),
});
