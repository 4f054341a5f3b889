"""Writes packages/batch/fixtures/matrix-profile.json. Needs stumpy 1.13.0."""

import json
from pathlib import Path

import numpy as np
import stumpy

rng = np.random.default_rng(6)
series = np.round(np.cumsum(rng.normal(size=160)) * 64) / 64
series[40:60] = series[40]
series[100] = np.nan
other = np.round(np.cumsum(rng.normal(size=60)) * 64) / 64


def listed(values):
    return [round(float(value), 9) if np.isfinite(value) else None for value in values]


def case(normalize, k):
    own = stumpy.stump(series, 12, k=k, normalize=normalize)
    joined = stumpy.stump(other, 12, series, ignore_trivial=False, k=k, normalize=normalize)
    config = {"windowSize": 12, "normalize": normalize, "k": k}
    return {"config": config, "own": listed(own[:, k - 1]), "joined": listed(joined[:, k - 1])}


cases = [case(normalize, k) for normalize in (True, False) for k in (1, 3)]
target = Path(__file__).parents[3] / "packages/batch/fixtures/matrix-profile.json"
target.write_text(json.dumps({"series": listed(series), "other": listed(other), "cases": cases}) + "\n")
