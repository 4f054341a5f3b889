"""Writes packages/metrics/fixtures/peers.json. Needs tadmetric 0.1.3 and TSB-AD 1.5."""

import json
from pathlib import Path

import numpy as np
import tadmetric as tm
from TSB_AD.evaluation.affiliation.generics import convert_vector_to_events
from TSB_AD.evaluation.affiliation.metrics import pr_from_events
from TSB_AD.evaluation.basic_metrics import generate_curve


def make_case(rng, index):
    rows = int(rng.integers(40, 120))
    labels = np.zeros(rows, dtype=int)
    for start in [0, rows - 2][: index % 3] + list(rng.integers(0, rows, 1 + index % 5)):
        labels[start : start + rng.integers(1, 9)] = 1
    scores = np.round(rng.random(rows) + 0.3 * labels, 1 + index % 2)
    flags = tm.scores_to_binary(scores, 0.8)
    window = int(rng.integers(0, 25))
    evaluator = tm.evaluator(labels, scores)
    near = pr_from_events(convert_vector_to_events(flags), convert_vector_to_events(labels), (0, rows))
    precision, recall, _ = tm.precision_recall_curve(labels, scores)

    def triple(prefix, **options):
        return [getattr(tm, f"{prefix}_{name}")(labels, flags, **options) for name in ("precision", "recall", "f1")]

    def best(metric, **options):
        result = evaluator.best(metric=metric, **options)
        return [result.threshold, result.f1]

    return {
        "labels": "".join(map(str, labels)),
        "scores": scores.tolist(),
        "window": window,
        "point": triple("point"),
        "adjusted": triple("point_adjusted"),
        "adjusted40": triple("point_adjusted_k", k=40),
        "composite": triple("composite"),
        "event": triple("event"),
        "eventIou": triple("event", match="iou", iou_threshold=0.3),
        "delays": tm.time_to_detect(labels, flags),
        "delay": [f(labels, flags) for f in (tm.mean_time_to_detect, tm.median_time_to_detect, tm.missed_detection_rate)],
        "best": best("point_wise") + best("point_adjusted") + best("point_adjusted", k=0) + best("composite"),
        "thresholds": [tm.threshold_by_quantile(scores, 0.9), tm.threshold_by_topk(scores, 7)],
        "hysteresis": tm.binary_to_intervals(tm.apply_hysteresis(scores, 0.9, 0.4)),
        "auc": [tm.auc_roc(labels, scores), tm.auc_pr(labels, scores)],
        "curveStart": precision[::-1][:5].tolist() + recall[::-1][:5].tolist(),
        "vus": list(generate_curve(labels, scores, window)[-2:]),
        "affiliation": [near["Affiliation_Precision"], near["Affiliation_Recall"]],
    }


rng = np.random.default_rng(3)
cases = [make_case(rng, index) for index in range(20)]
target = Path(__file__).parents[3] / "packages/metrics/fixtures/peers.json"
target.write_text(json.dumps(cases, allow_nan=False) + "\n")
