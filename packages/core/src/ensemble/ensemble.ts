import Type, { type Static } from "typebox";
import { allOf, andThen } from "../awaitable.js";
import type { Matrix } from "../data/matrix.js";
import { unknownBand } from "../detector/band.js";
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
import { NORMAL, type Prediction, recordDetails, type Scored, unscored } from "../detector/results.js";
import { predictionAt, type RowByRow, rowByRow } from "../detector/row-by-row.js";
import { StreamingDetector } from "../detector/streaming-detector.js";
import { fitAndScore, scoreAsNew } from "../detector/whole-series.js";
import { IQR } from "../detectors/iqr.js";
import { RobustZScore } from "../detectors/robust-z-score.js";
import { ZScore } from "../detectors/z-score.js";
import { saveState } from "../spec/blueprint.js";
import { nested } from "../spec/nested.js";
import type { Saved } from "../spec/types.js";
import type { RunningMomentsState } from "../stats/moments.js";
import { TailThreshold } from "../thresholds/tail-threshold.js";
import { type Aggregation, MajorityVote } from "./aggregations.js";
import { jointBand } from "./joint-band.js";
import { Panel } from "./panel.js";

const options = Type.Object({
  detectors: Type.Array(detectorOption("A member."), {
    default: () => [ZScore(), RobustZScore(), IQR()],
    minItems: 1,
    maxItems: 256,
    description: "The members.",
  }),
  aggregation: nested<Aggregation>("aggregation", {
    description: "How they are combined.",
    default: () => MajorityVote(),
  }),
  scale: Type.Enum(["none", "threshold", "standard"], {
    default: "none",
    description:
      "Puts scores on one scale first: as multiples of each member's cutoff, or as z-scores among its own scores.",
  }),
});

type Options = Static<typeof options>;

interface State {
  members: Saved[];
  panel: RunningMomentsState[];
}

class Members {
  readonly detectors: Detector[];
  readonly panel: Panel;
  readonly features: readonly string[];

  constructor({ detectors, aggregation, scale }: Options, context: ModelContext, state?: State) {
    this.detectors = detectors.map((blueprint, member) => context.build(blueprint, state?.members[member]));
    this.panel = new Panel(aggregation.build(), scale, detectors.length, state?.panel);
    this.features = context.features;
  }

  get hasBand(): boolean {
    return this.detectors.some((detector) => detector.hasBand);
  }

  combine(predictions: readonly Prediction[]): Verdict {
    const { panel, detectors, features } = this;
    const verdict = panel.combine(predictions);
    const gap = predictions.find((prediction) => prediction.gap)?.gap;
    if (gap) verdict.gap = gap;
    if (!this.hasBand) return verdict;
    const members = predictions.map((prediction, i) => ({ prediction, features: detectors[i].features }));
    return Object.assign(verdict, jointBand(members, features, panel.quorum(predictions)));
  }

  save(): State {
    return { members: this.detectors.map(saveState), panel: this.panel.save() };
  }
}

class EnsembleStream implements StreamModel {
  constructor(
    private readonly members: Members,
    private readonly streams: RowByRow[],
    private readonly rescales: boolean,
    readonly save: () => unknown,
  ) {}

  score(row: Float64Array, time: number): Verdict {
    return this.members.combine(this.streams.map((stream) => stream.predict(row, time)));
  }

  step(row: Float64Array, time: number): Verdict {
    const { panel } = this.members;
    const predictions = this.streams.map((stream) => stream.step(row, time));
    const verdict = this.members.combine(predictions);
    if (this.rescales) for (const [member, { score }] of predictions.entries()) panel.observe(member, score);
    return verdict;
  }

  learn(row: Float64Array, time: number): void {
    if (this.rescales) this.step(row, time);
    else for (const stream of this.streams) stream.learn(row, time);
  }

  explain(row: Float64Array, time: number): Contributions {
    const { streams } = this;
    return this.members.panel.explain(
      streams.map((stream) => stream.predict(row, time)),
      this.members.features,
      (member) => ({ ...streams[member].explain(row, time), features: streams[member].features }),
    );
  }
}

class FittedEnsemble implements BatchModel<State> {
  constructor(readonly members: Members) {}

  score(data: Matrix): ModelScores {
    return this.combine(this.members.detectors.map((detector) => scoreAsNew(detector, data, { explain: true })));
  }

  combine(results: Scored[]): ModelScores {
    const { detectors, panel, features } = this.members;
    const at = (row: number): Prediction[] =>
      results.map((result, member) => predictionAt(result, row, detectors[member].modelId));
    const combined = unscored(results[0].scores.length);
    if (this.members.hasBand) Object.assign(combined, unknownBand(features.length, combined.scores.length));
    for (let row = 0; row < combined.scores.length; row++) {
      const verdict = this.members.combine(at(row));
      combined.scores[row] = verdict.score;
      combined.labels[row] = verdict.label ?? NORMAL;
      recordDetails(combined, row, verdict);
    }
    const explain = (row: number): Contributions =>
      panel.explain(at(row), features, (member) => {
        const explanation = results[member].explain(row);
        return explanation && { ...explanation, features: detectors[member].features };
      });
    return { ...combined, explain };
  }

  follow(state?: unknown): StreamModel | undefined {
    const streams = this.members.detectors.map((detector, member) =>
      rowByRow(detector, (state as unknown[] | undefined)?.[member]),
    );
    if (!streams.every((stream) => stream !== undefined)) return undefined;
    return new EnsembleStream(this.members, streams, false, () => streams.map((stream) => stream.save()));
  }

  save(): State {
    return this.members.save();
  }
}

const batchEnsemble: BatchMethod<Options, FittedEnsemble> = {
  fit(data, chosen, context) {
    const model = new FittedEnsemble(new Members(chosen, context));
    const { detectors, panel } = model.members;
    return andThen(
      allOf(detectors.map((detector) => fitAndScore(detector, data, { ...context, explain: true }))),
      (results) => {
        for (const [member, { scores }] of results.entries()) for (const score of scores) panel.observe(member, score);
        return { model, training: model.combine(results) };
      },
    );
  },
  restore: (state, chosen, context) => new FittedEnsemble(new Members(chosen, context, state)),
  readsContext: ({ detectors }) =>
    detectors
      .map((blueprint) => blueprint.build())
      .some((member) => member.mode === "streaming" || member.readsContext),
};

function streamingEnsemble(chosen: Options, context: ModelContext): StreamModel {
  const members = new Members(chosen, context, context.state as State | undefined);
  return new EnsembleStream(members, members.detectors as StreamingDetector[], members.panel.learns, () =>
    members.save(),
  );
}

const ensemble = defineDetector({
  type: "Ensemble",
  description:
    "Several detectors combined by a vote or by their scores. It streams if all of them do. A vote's score is the members' mean score.",
  tags: ["streaming", "batch", "multivariate", "context", "bounded", "explains", "accepts-missing"],
  outputs: ["band", "reason", "gaps"],
  options,
  aliases: { subDetectors: "detectors", aggregationStrategy: "aggregation" },
  typeAliases: { EnsembleAnomalyDetector: {} },
  threshold: ({ aggregation }) => (aggregation.build().labels ? undefined : TailThreshold()),
  create: (chosen, context): Detector =>
    chosen.detectors.every(isStreaming)
      ? new StreamingDetector(context, (model) => streamingEnsemble(chosen, model))
      : new BatchDetector(context, batchEnsemble),
});

export const Ensemble = ensemble as ByMode<
  typeof ensemble,
  { detectors?: readonly StreamingDetector[] },
  { detectors: readonly BatchDetector[] }
>;
