"""Writes packages/svm/fixtures/peers.json. Needs scikit-learn."""

import json
import pathlib

import numpy as np
from sklearn.svm import OneClassSVM

random = np.random.default_rng(3)
rows = (random.normal(0.8, 1, (88, 4)) * (random.random((88, 4)) < 0.8)).round(4)
train, new = rows[:80], rows[80:]
weights = random.choice([0.5, 1, 3], 80)
cases = []
for config, weighted in [
    ({}, False),
    (dict(gamma="auto", nu=0.1, shrinking=False), False),
    (dict(gamma=2, nu=0.2), True),
    (dict(kernel="linear", nu=0.6), False),
    (dict(kernel="poly", degree=2, coef0=1, nu=0.3), True),
    (dict(kernel="sigmoid", gamma=0.02, coef0=-0.1), False),
]:
    model = OneClassSVM(tol=1e-8, **config).fit(train, sample_weight=weights if weighted else None)
    cases.append(dict(
        config=config, weighted=weighted, support=model.support_, dualCoef=model.dual_coef_[0], offset=model.offset_[0],
        training=model.decision_function(train), new=model.decision_function(new),
        coef=model.coef_[0] if config.get("kernel") == "linear" else None,
    ))
path = pathlib.Path(__file__).parents[3] / "packages/svm/fixtures/peers.json"
contents = dict(train=train, new=new, weights=weights, cases=cases)
path.write_text(json.dumps(contents, default=lambda array: array.round(8).tolist(), separators=(",", ":")) + "\n")
