import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import {
  AllVote,
  AnyVote,
  defineLabelAggregation,
  defineScoreAggregation,
  Ensemble,
  IQR,
  MaxScore,
  RobustZScore,
  Type,
  ZScore,
} from "../index.js";

const series = Array.from({ length: 200 }, (_, i) => Math.sin(i * 1.3) + (i === 150 ? 9 : 0));
const members = () => [ZScore({ warmUp: 20, modelId: "z" }), IQR({ warmUp: 20, thresholdCriterion: 100 })];
const alone = members().map((member) => member.process(series).scores);

test.each([ZScore, RobustZScore, IQR])("$type scores a jump after a constant stretch high", (part) => {
  const { scores, labels } = part().process([...Array(50).fill(7), 7.001]);
  expect([scores[49], scores[50], labels[50]]).toEqual([0, 1000, 1]);
});

test("votes combine the members' own verdicts", () => {
  const vote = (aggregation) => Ensemble({ detectors: members(), aggregation }).process(series).labels[150];
  expect([vote(AnyVote()), vote(AllVote())]).toEqual([1, 0]);
});

test("scores can be put on the scale of each member's cutoff", () => {
  const { scores } = Ensemble({ detectors: members(), aggregation: MaxScore(), scale: "threshold" }).process(series);
  expectClose(
    scores,
    alone[0].map((score, i) => Math.max(score / 3, alone[1][i] / 100)),
  );
});

test("a prediction carries the model ids and the members' predictions", () => {
  const ensemble = Ensemble({
    detectors: members(),
    aggregation: AnyVote({ aggModelId: "all", includeSourcePredictions: true }),
  });
  expect(series.map((value) => ensemble.step(value))[150]).toMatchObject({
    modelId: "all",
    label: 1,
    sourcePredictions: [
      { modelId: "z", score: alone[0][150], label: 1 },
      { modelId: "IQR", label: 0 },
    ],
  });
});

test("custom aggregations combine scores or labels", () => {
  const declared = { description: "For this test.", options: Type.Object({}) };
  const Least = defineScoreAggregation({ ...declared, type: "Least", combine: (scores) => Math.min(...scores) });
  const Last = defineLabelAggregation({ ...declared, type: "Last", combine: (labels) => labels.at(-1) });
  expectClose(
    Ensemble({ detectors: members(), aggregation: Least() }).process(series).scores,
    alone[0].map((score, i) => Math.min(score, alone[1][i])),
  );
  expect(Ensemble({ detectors: members().reverse(), aggregation: Last() }).process(series).labels[150]).toBe(1);
});

test("a member that reads other columns still scores a row with a missing value", () => {
  const rows = series.map((a, i) => ({ a, b: i === 150 ? null : i % 5 }));
  const detectors = ["a", "b"].map((name) => ZScore({ warmUp: 20, features: [name] }));
  expect(Ensemble({ detectors, aggregation: MaxScore() }).process(rows).scores[150]).toBe(alone[0][150]);
});
