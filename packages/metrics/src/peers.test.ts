import { readFileSync } from "node:fs";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import * as metrics from "./index.js";

const cases = JSON.parse(readFileSync(new URL("../fixtures/peers.json", import.meta.url), "utf8"));

test.each(cases)("agrees with tadmetric and TSB-AD on random input %#", (peer) => {
  const { scores, window } = peer;
  const labels = Array.from(peer.labels, Number);
  const flags = metrics.scoresToBinary(scores, 0.8);
  const same = (ours, theirs) => expectClose(Object.values(ours), theirs, 1e-12);
  same(metrics.pointWise(labels, flags), peer.point);
  same(metrics.pointAdjusted(labels, flags), peer.adjusted);
  same(metrics.pointAdjusted(labels, flags, { k: 40 }), peer.adjusted40);
  same(metrics.composite(labels, flags), peer.composite);
  same(metrics.eventWise(labels, flags), peer.event);
  same(metrics.eventWise(labels, flags, { match: "iou", iouThreshold: 0.3 }), peer.eventIou);
  same(metrics.detectionDelay(labels, flags), peer.delay);
  same(metrics.auc(labels, scores), peer.auc);
  same(metrics.vus(labels, scores, { window }), peer.vus);
  same([metrics.thresholdByQuantile(scores, 0.9), metrics.thresholdByTopK(scores, 7)], peer.thresholds);
  expect(metrics.timeToDetect(labels, flags)).toEqual(peer.delays);
  expect(metrics.binaryToIntervals(metrics.applyHysteresis(scores, 0.9, 0.4))).toEqual(peer.hysteresis);

  const near = metrics.affiliation(labels, flags);
  same([near.precision, near.recall], peer.affiliation);
  const curve = metrics.precisionRecallCurve(labels, scores);
  same([...curve.precision.slice(0, 5), ...curve.recall.slice(0, 5)], peer.curveStart);
  const best = ["point_wise", "point_adjusted", metrics.PointAdjusted({ k: 0 }), "composite"].map((metric) =>
    metrics.evaluator(labels, scores).best(metric),
  );
  same(
    best.flatMap(({ threshold, f1 }) => [threshold, f1]),
    peer.best,
  );
});
