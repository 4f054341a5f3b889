"""Writes packages/batch/fixtures/stl.json. Needs statsmodels."""

import json
import pathlib

import numpy as np
from statsmodels.tsa.seasonal import STL

random = np.random.default_rng(5)
rows = np.arange(101)
series = (3 * np.sin(rows * 2 * np.pi / 12) + rows / 20 + random.standard_t(2, len(rows))).round(4)
cases = []
for window, degree, jumps, inner, outer in [(7, 1, (1, 1, 1), 2, 0), (7, 0, (2, 3, 2), 1, 15), (35, 1, (1, 4, 1), 2, 3)]:
    fit = STL(
        series, period=12, seasonal=window, trend=23, low_pass=13, seasonal_deg=degree,
        seasonal_jump=jumps[0], trend_jump=jumps[1], low_pass_jump=jumps[2],
    ).fit(inner, outer)
    options = dict(
        period=12, seasonalWindow=window, trendWindow=23, lowPassWindow=13, seasonalDegree=degree,
        seasonalJump=jumps[0], trendJump=jumps[1], lowPassJump=jumps[2], innerRounds=inner, outerRounds=outer,
    )
    cases.append(dict(options=options, seasonal=fit.seasonal, trend=fit.trend))
path = pathlib.Path(__file__).parents[3] / "packages/batch/fixtures/stl.json"
contents = dict(series=series, cases=cases)
path.write_text(json.dumps(contents, default=lambda array: array.round(9).tolist(), separators=(",", ":")) + "\n")
