"""Writes packages/streaming/fixtures/peers.json. Run it with the interpreter in .cache/python/streaming."""

import json
import warnings
from pathlib import Path

import numpy as np
from pysad import models as pysad
from river import anomaly, neighbors
from scipy.optimize import minimize_scalar
from scipy.stats import genpareto
from streamad import model as streamad
from streamad.process import ZScoreCalibrator

warnings.simplefilter("ignore")
random = np.random.default_rng(5)
time = np.arange(500)
series = 10 + np.sin(time / 6) + 0.3 * random.standard_t(5, len(time))
series[[260, 400]] += [6, -7]
series = series.round(4)
table = (random.normal(size=(200, 3)) * [1, 2, 0.5] + 6 * (random.random((200, 1)) < 0.3)).round(4)


def run(step, rows):
    scores = [step(np.atleast_1d(row)) for row in rows]
    return [None if score is None else float(f"{float(score):.12g}") for score in scores]


def pareto(excesses):
    """The likeliest shape and scale by scipy's density, with the shape held between -0.5 and 1."""
    excesses = excesses[excesses > 0]

    def best_scale(shape):
        cost = lambda scale: -genpareto.logpdf(excesses, shape, scale=scale).sum()
        least = max(-shape, 1e-3) * excesses.max() * (1 + 1e-9)
        return minimize_scalar(cost, bounds=(least, 3 * excesses.max()), options={"xatol": 1e-8})

    shape = minimize_scalar(lambda shape: best_scale(shape).fun, bounds=(-0.5, 1), options={"xatol": 1e-6}).x
    return shape, best_scale(shape).x


class SoundSpot(streamad.SpotDetector):
    """StreamAD's SPOT with its tail fit replaced: its own compares against a likelihood of the wrong sign."""

    def _grimshaw(self, side):
        return *pareto(self.peaks[side]), None

    def _quantile(self, side, gamma, sigma):
        # It counts windowLen rows even while its window holds fewer.
        declared, self.window_len = self.window_len, len(self.window)
        quantile = super()._quantile(side, gamma, sigma)
        self.window_len = declared
        return quantile


def spot(kind):
    """Scores each row against the tails as they stood before it."""
    model = kind(prob=1e-3, window_len=120, global_memory=False, deviance_ratio=0.01)

    def step(row):
        before = dict(model.init_threshold), dict(model.extreme_quantile)
        model.fit_score(row)
        if before[0]["up"] is None:
            return None
        after = model.init_threshold, model.extreme_quantile
        model.init_threshold, model.extreme_quantile = before
        score = model.score(row)
        model.init_threshold, model.extreme_quantile = after
        return score

    return step


def river_lof():
    model = anomaly.LocalOutlierFactor(5, neighbors.LazySearch(window_size=60))

    def step(row):
        score = model.score_one(dict(enumerate(row)))
        model.learn_one(dict(enumerate(row)))
        return score

    return step


def calibrated(is_global):
    calibrator = ZScoreCalibrator(sigma=1, extreme_sigma=5, is_global=is_global, window_len=50)
    return run(lambda row: calibrator.normalize(float(row[0])), series)


found = {
    "series": series.tolist(),
    "table": table.tolist(),
    "knncad": run(pysad.KNNCAD(80).fit_score_partial, series),
    "spectral": run(streamad.SRDetector().fit_score, series),
    "spectralEven": run(streamad.SRDetector(window_len=61, extend_len=3, ahead_len=5, mag_num=3).fit_score, series),
    "spot": run(spot(SoundSpot), series),
    "spotUnchanged": run(spot(streamad.SpotDetector), series),
    "storm": run(pysad.ExactStorm(60, 1.5).fit_score_partial, table),
    "stormCalibrated": run(pysad.ExactStorm(120, calibration_size=50, outlier_fraction=0.05).fit_score_partial, table),
    "loop": run(pysad.LocalOutlierProbability(table[:80], 7, 2).fit_score_partial, table[80:]),
    "lof": run(river_lof(), table),
    "normalizedGlobal": calibrated(True),
    "normalizedWindow": calibrated(False),
}
path = Path(__file__).parents[3] / "packages/streaming/fixtures/peers.json"
path.write_text(json.dumps(found, separators=(",", ":")) + "\n")
