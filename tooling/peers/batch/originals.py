"""kenchi and anlearn, with the few names restored that scikit-learn and numpy have dropped since their release."""

import sys
import types
import warnings

import joblib
import numpy as np
import sklearn.metrics
import sklearn.neighbors
import sklearn.utils

warnings.simplefilter("ignore")

sys.modules["sklearn.externals.joblib"] = joblib
sklearn.neighbors.DistanceMetric = sklearn.metrics.DistanceMetric
np.float_ = np.float64
sys.modules["kenchi.pipeline"] = types.ModuleType("kenchi.pipeline")
plotting = sys.modules["kenchi.plotting"] = types.ModuleType("kenchi.plotting")
for name in ("plot_anomaly_score", "plot_roc_curve", "plot_graphical_model", "plot_partial_corrcoef"):
    setattr(plotting, name, None)

import anlearn.loda
from kenchi.outlier_detection import base, distance_based, angle_based, statistical

anlearn.loda.check_array = lambda X, **_: np.asarray(X)
base.BaseOutlierDetector._get_threshold = lambda self: np.percentile(
    self.anomaly_score_, 100 * (1 - self.contamination), method="lower"
)

LODA = anlearn.loda.LODA
KNN, OneTimeSampling = distance_based.KNN, distance_based.OneTimeSampling
FastABOD = angle_based.FastABOD
HBOS, KDE, SparseStructureLearning = statistical.HBOS, statistical.KDE, statistical.SparseStructureLearning
