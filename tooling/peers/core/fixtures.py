"""Writes packages/core/fixtures/beam.json. Needs apache-beam==2.78.0."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
from apache_beam.ml.anomaly import aggregations
from apache_beam.ml.anomaly.base import AnomalyPrediction
from bench import DETECTORS, scores, sliding_mad

WINDOW = 12
random = np.random.default_rng(7)
values = np.round(random.normal(20, 3, 80) + 15 * (random.random(80) < 0.06), 3)


def plain(value):
    """JSON has no NaN, and null already stands for an error."""
    return "NaN" if value is not None and math.isnan(value) else value


def aggregated(name, field, choices, **options):
    aggregation = getattr(aggregations, name)(**options)
    groups = [group for size in (1, 2, 3) for group in itertools.combinations_with_replacement(choices, size)]
    results = [getattr(aggregation.apply([AnomalyPrediction(**{field: v}) for v in group]), field) for group in groups]
    cases = [[[plain(v) for v in group], plain(result)] for group, result in zip(groups, results)]
    return {"type": name, "config": options, "field": field, "cases": cases}


def mads():
    tracker = sliding_mad(WINDOW)
    for value in values:
        tracker.push(float(value))
        yield tracker.get()


LABELS = [0, 1, -2, None]
fixture = {
    "window": WINDOW,
    "values": values.tolist(),
    "mad": list(mads()),
    "scores": {name: [plain(v) for v in scores(name, WINDOW, values)().tolist()] for name in DETECTORS},
    "aggregations": [
        *(aggregated(name, "label", LABELS) for name in ("MajorityVote", "AllVote", "AnyVote")),
        aggregated("MajorityVote", "label", LABELS, tie_breaker=1),
        aggregated("AnyVote", "label", [5, 7, 9, None], normal_label=5, outlier_label=7, missing_label=9),
        *(aggregated(name, "score", [0.5, 2.0, math.nan, None]) for name in ("AverageScore", "MaxScore")),
    ],
}
(Path(__file__).parents[3] / "packages/core/fixtures/beam.json").write_text(json.dumps(fixture, separators=(",", ":")))
