import { mean } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import {
  gaussianSequences,
  measureEvidence,
  pickSequences,
  SequentialClassifier,
  speedAccuracy,
  trainSprt,
  trueEvidenceOf,
} from "../index.js";
import { pytorch, tandemCase, toWeights } from "../parity.support.js";

test("the true LLRs give the known ceiling", () => {
  const sequences = gaussianSequences(6000, { featDim: 3 });
  const truth = trueEvidenceOf(sequences);
  const { mabs, macRec, ausat } = measureEvidence(truth, sequences);
  expectClose([mabs, macRec, ausat], [0, 0.882, 0.909], 0.008);
  const points = speedAccuracy(truth, sequences, [1, 2, 3, 4]);
  expectClose(
    points.flatMap((point) => [point.meanHittingTime, point.macroRecall]),
    [4.86, 0.723, 10.9, 0.885, 16.6, 0.957, 21.5, 0.979],
    0.025,
  );
});

test("metrics by hand", () => {
  // Three sequences of two frames. The second class leads by 1 then 3, by −2 then 0, and by 4 then −1.
  const evidence = Float64Array.of(0, 1, 0, 3, 2, 0, 0, 0, 0, 4, 1, 0);
  const sequences = {
    steps: 2,
    classes: ["a", "b"],
    labels: Int32Array.of(1, 0, 0),
    trueEvidence: () => new Float64Array(4),
  };
  const { mabs, macRec } = measureEvidence(evidence, sequences);
  expectClose([mabs, macRec], [11 / 6 / 2, 0.75]);
  expectClose(speedAccuracy(evidence, sequences, [2]).flatMap(Object.values), [2, 4 / 3, 0.75]);
});

test.each(Object.keys(pytorch.tandem))(
  "%s: frame by frame the evidence is PyTorch's, after a trip through a file",
  (name) => {
    const expected = pytorch.tandem[name];
    const { options, sequences, scaling } = tandemCase(expected);
    const { features, classes, frames } = sequences;
    const saved = new SequentialClassifier({
      options,
      features,
      classes,
      scaling,
      weights: toWeights(expected.weights),
    }).toSafetensors();
    const running = SequentialClassifier.fromSafetensors(saved).test(1e6, 5);
    const evidence = [0, 1, 2, 3, 4, 5].flatMap((t) => {
      expect(running.push(frames(0).subarray(t * features.length, (t + 1) * features.length))?.hittingTime).toBe(
        t < 4 ? undefined : 5,
      );
      return [...running.evidence];
    });
    expectClose(evidence, expected.evidence.slice(0, 18), 2e-5);
    expect(() => running.push([1])).toThrow(/Wrong width/);
  },
);

const task = { featDim: 8, timeSteps: 20 };
const small = { orderSprt: 2, widthLstm: 16, ffDim: 8, numBlocks: 1, numIter: 600, batchSize: 4, device: "cpu" };

test.each(["LSTM", "Transformer"])(
  "a small %s comes within 0.02 of the ceiling, and its test stops on time",
  async (modelBackbone) => {
    const { classifier } = await trainSprt({ ...small, modelBackbone }, { train: gaussianSequences(9000, task) });
    const unseen = gaussianSequences(600, task, 1);
    const evidence = classifier.evidence(unseen);
    expect(measureEvidence(evidence, unseen).macRec).toBeGreaterThan(
      measureEvidence(trueEvidenceOf(unseen), unseen).macRec - 0.02,
    );
    const times = Array.from(unseen.labels, (_, index) => {
      const [running, frames] = [classifier.test(2, 20), unseen.frames(index)];
      for (let t = 0; !running.decision; t++) running.push(frames.subarray(8 * t, 8 * t + 8));
      return running.decision.hittingTime;
    });
    expect(mean(times)).toBeCloseTo(speedAccuracy(evidence, unseen, [2])[0].meanHittingTime, 1);
  },
);

test("unequal classes leave the ratios unbiased only with the prior term", async () => {
  const all = gaussianSequences(9000, { featDim: 2, numClasses: 2, timeSteps: 4 });
  const train = pickSequences(
    all,
    [...all.labels.keys()].filter((index) => index % 2 === 0 || index % 18 === 1),
  );
  const tilt = async (isPrior) => {
    const { classifier } = await trainSprt({ ...small, batchSize: 32, isPrior }, { train });
    const running = classifier.test(1);
    running.push([0.25, 0.25]);
    return running.evidence[0] - running.evidence[1];
  };
  expect(Math.abs(await tilt(true))).toBeLessThan(0.3);
  expect(await tilt(false)).toBeGreaterThan(Math.log(9) / 2);
});
