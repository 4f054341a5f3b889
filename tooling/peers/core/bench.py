"""Apache Beam's detectors, driven point by point with no pipeline around them."""

import warnings

import apache_beam as beam
import numpy as np
from apache_beam.ml.anomaly.detectors.iqr import IQR
from apache_beam.ml.anomaly.detectors.robust_zscore import RobustZScore
from apache_beam.ml.anomaly.detectors.zscore import ZScore
from apache_beam.ml.anomaly.univariate.mad import MadTracker
from apache_beam.ml.anomaly.univariate.mean import IncSlidingMeanTracker
from apache_beam.ml.anomaly.univariate.median import MedianTracker
from apache_beam.ml.anomaly.univariate.quantile import BufferedSlidingQuantileTracker
from apache_beam.ml.anomaly.univariate.stdev import IncSlidingStdevTracker

warnings.simplefilter("ignore")


def sliding_mad(window):
    return MadTracker(*(MedianTracker(BufferedSlidingQuantileTracker(window, 0.5)) for _ in range(2)))


DETECTORS = {
    "ZScore": lambda window: ZScore(IncSlidingMeanTracker(window), IncSlidingStdevTracker(window)),
    "RobustZScore": lambda window: RobustZScore(sliding_mad(window)),
    "IQR": lambda window: IQR(BufferedSlidingQuantileTracker(window, 0.25)),
}


def scores(name, window, values):
    detector = DETECTORS[name](window)
    rows = [beam.Row(x=float(value)) for value in values]

    def run():
        found = []
        for row in rows:
            found.append(detector.score_one(row))
            detector.learn_one(row)
        return np.array(found, dtype=float)

    return run
