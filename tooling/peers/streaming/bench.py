"""River, PySAD, StreamAD and krcf, each as a function that takes a row and gives its score, at our default sizes."""

import timeit
import warnings

import krcf
import numpy as np
from pysad import models as pysad
from river import anomaly, cluster
from streamad import model as streamad

warnings.simplefilter("ignore")


def with_river(model):
    def step(row):
        score = model.score_one(row)
        model.learn_one(row)
        return score

    return step


def river_clusters():
    """River gives no outlier score, so the distance from the nearest of its core micro-clusters stands in."""
    model = cluster.DenStream(decaying_factor=0.15, beta=0.3, mu=10.1266, epsilon=5, n_samples_init=39)

    def step(row):
        centres = (core.calc_center(model.timestamp) for core in model.p_micro_clusters.values())
        score = min((model._distance(centre, row) for centre in centres), default=0)
        model.learn_one(row)
        return score

    return step


def river_trees(data, seed, n_trees=25):
    limits = dict(enumerate(zip(data.min(axis=0).tolist(), data.max(axis=0).tolist())))
    return with_river(anomaly.HalfSpaceTrees(n_trees=n_trees, height=8, window_size=250, limits=limits, seed=seed))


def native_forest(data, seed, parallel):
    options = {"dimensions": data.shape[1], "shingle_size": 1, "num_trees": 40, "sample_size": 256, "lambda": 1e-4}
    forest = krcf.RandomCutForest({**options, "random_seed": seed, "parallel_execution_enabled": parallel})

    def step(row):
        score = forest.score(row)
        forest.update(row)
        return score

    return step


def faster_native_forest(data, seed):
    """On one thread or on all, whichever a short trial finds faster."""

    def trial(parallel):
        step = native_forest(data, seed, parallel)
        return timeit.timeit(lambda: [step(row) for row in data[:2000].tolist()], number=1)

    return native_forest(data, seed, min([False, True], key=trial))


def streamad_chains():
    model = streamad.xStreamDetector(50, 50, 15, window_len=256)
    model.projector.keys = model.projector.keys.tolist()  # Current mmh3 refuses numpy's integers.
    return negated(model.fit_score)


def bounds(data):
    return data.min(axis=0), data.max(axis=0)


def negated(step):
    """StreamAD gives these detectors' densities, where higher is more normal."""
    return lambda row: -(step(row) or np.nan)


PEERS = {
    "KNNCAD": {"pysad": lambda data, seed: pysad.KNNCAD(750).fit_score_partial},
    "SPOT": {"streamad": lambda data, seed: streamad.SpotDetector(window_len=200, deviance_ratio=0).fit_score},
    "SpectralResidual": {"streamad": lambda data, seed: streamad.SRDetector().fit_score},
    "RRCF": {
        "pysad": lambda data, seed: pysad.RobustRandomCutForest(40, 1, 256, 1e-4, seed).fit_score_partial,
        "streamad": lambda data, seed: streamad.RrcfDetector(40, 256, window_len=1).fit_score,
        "krcf": faster_native_forest,
    },
    "XStream": {
        "pysad": lambda data, seed: pysad.xStream(50, 50, 15, 256, seed).fit_score_partial,
        "streamad": lambda data, seed: streamad_chains(),
    },
    "RSHash": {
        "pysad": lambda data, seed: pysad.RSHash(*bounds(data), hash_range=16384, random_state=seed).fit_score_partial,
        "streamad": lambda data, seed: negated(streamad.RShashDetector(0.015, 100, 1, window_len=250).fit_score),
    },
    "HalfSpaceTrees": {
        "river": river_trees,
        "pysad": lambda data, seed: pysad.HalfSpaceTrees(*bounds(data), 250, 25, 8, random_state=seed).fit_score_partial,
        "streamad": lambda data, seed: negated(streamad.HSTreeDetector(8, 25, window_len=250).fit_score),
    },
    "HalfSpaceTrees of 10": {"river": lambda data, seed: river_trees(data, seed, 10)},
    "StreamingLODA": {
        "pysad": lambda data, seed: pysad.LODA(10, 100, seed).fit_score_partial,
        "river": lambda data, seed: with_river(anomaly.LODA(10, 100, seed)),
        "streamad": lambda data, seed: streamad.LodaDetector(100, window_len=250).fit_score,
    },
    "ExactStorm": {"pysad": lambda data, seed: pysad.ExactStorm(10000, outlier_fraction=0.005).fit_score_partial},
    "LoOP": {"pysad": lambda data, seed: pysad.LocalOutlierProbability(data[:500]).fit_score_partial},
    "IncrementalLOF": {"river": lambda data, seed: with_river(anomaly.LocalOutlierFactor(10))},
    "OutlierDenStream": {"river": lambda data, seed: river_clusters()},
    "Random": {
        "pysad": lambda data, seed: pysad.RandomModel().fit_score_partial,
        "streamad": lambda data, seed: streamad.RandomDetector().fit_score,
    },
}


def learner(step):
    """The cheapest way to bring a peer to its steady state."""
    owner = getattr(step, "__self__", None)
    return owner.fit_partial if isinstance(owner, pysad.ExactStorm) else step


def scores(name, library, data, warm_up, seed=0):
    """The scores of the rows after the warm-up. Only those are timed, and rows are converted beforehand."""
    np.random.seed(seed)
    step = PEERS[name][library](data, seed)
    forms = {"river": lambda: [dict(enumerate(row)) for row in data.tolist()], "krcf": data.tolist}
    rows = forms.get(library, lambda: list(data))()
    learn = learner(step)
    for row in rows[:warm_up]:
        learn(row)

    def run():
        return [step(row) for row in rows[warm_up:]]

    return lambda: np.array(run(), dtype=float).ravel()
