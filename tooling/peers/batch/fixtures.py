"""Writes packages/batch/fixtures/peers.json and packages/kernels/fixtures/peers.json. Needs environment.ts."""

import json
import pathlib

import numpy as np
import originals
from aeon.anomaly_detection.series.distance_based import LOF as AeonLOF
from pyod.models.ecod import ECOD
from pyod.models.knn import KNN
from scipy import special, stats
from scipy.spatial.distance import cdist
from sklearn.cluster import affinity_propagation
from sklearn.decomposition import PCA
from sklearn.metrics.pairwise import haversine_distances
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KernelDensity, LocalOutlierFactor

PACKAGES = pathlib.Path(__file__).parents[3] / "packages"
random = np.random.default_rng(7)


def plain(value):
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return float(f"{value:.11g}") if isinstance(value, float) else value


def write(package, contents):
    path = PACKAGES / package / "fixtures" / "peers.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(plain(contents), separators=(",", ":"), allow_nan=False) + "\n")


mixing = np.kron(np.eye(2), [[1, 0.8, 0.3], [0, 0.6, 0.5], [0, 0, 0.7]])
rows = (random.standard_t(6, (66, 6)) @ mixing + np.outer(np.arange(66) % 2, [3, 2, 2, 0, 0, 0])).round(5)
train, new = rows[:60], rows[60:]
cases = []


def case(peer, type, config, training, fresh=None, **attributes):
    cases.append(dict(peer=peer, type=type, config=config, training=training, new=fresh, attributes=attributes))


for config in [{}, dict(n_neighbors=5, metric="manhattan"), dict(n_neighbors=7, p=3), dict(metric="cosine")]:
    lof = LocalOutlierFactor(novelty=True, **config).fit(train)
    case("scikit-learn", "LOF", config, -lof.negative_outlier_factor_, -lof.score_samples(new))
for type, config in [("KNN", {}), ("KNN", dict(aggregate=True, n_neighbors=4)), ("FastABOD", dict(n_neighbors=9))]:
    model = getattr(originals, type)(novelty=True, **config).fit(train)
    case("kenchi", type, config, model.anomaly_score_, model.anomaly_score(new))
for method in ["mean", "median"]:
    knn = KNN(n_neighbors=6, method=method).fit(train)
    case("PyOD", "KNN", dict(n_neighbors=6, method=method), knn.decision_scores_, knn.decision_function(new))
for bins in ["auto", 7, "fd", "doane", "scott", "stone", "rice", "sturges", "sqrt", [-20, -2, 0, 2, 20]]:
    if isinstance(bins, str) or bins == 7:
        case("kenchi", "HBOS", dict(bins=bins), originals.HBOS(bins=bins).fit(train).anomaly_score_)
    else:
        shares = [np.histogram(column, bins)[0][np.digitize(column, bins) - 1] / len(train) for column in train.T]
        case("numpy", "HBOS", dict(bins=bins), -np.log(shares).sum(axis=0))
case("PyOD", "ECOD", {}, ECOD().fit(train).decision_scores_)
for config in [dict(bandwidth=1), dict(bandwidth="scott"), dict(bandwidth="silverman", metric="manhattan")] + [
    dict(bandwidth=6, kernel=kernel) for kernel in ["tophat", "epanechnikov", "exponential", "linear"]
]:
    kde = KernelDensity(**config).fit(train)
    case("scikit-learn", "KDE", config, -kde.score_samples(train), -kde.score_samples(new))
for config in [dict(n_components=count) for count in [2, 0.9, "mle"]] + [
    dict(n_components=3, svd_solver=solver, whiten=True) for solver in ["arpack", "randomized"]
]:
    pca = PCA(**config).fit(train)
    errors = [((X - pca.inverse_transform(pca.transform(X))) ** 2).sum(axis=1) for X in (train, new)]
    case(
        "scikit-learn", "PCA", config, *errors,
        components=pca.components_, explainedVariance=pca.explained_variance_, singularValues=pca.singular_values_,
        explainedVarianceRatio=pca.explained_variance_ratio_, noiseVariance=pca.noise_variance_,
        transform=pca.transform(new), meanLogLikelihood=PCA(config["n_components"]).fit(train).score(new),
    )
precisions = dict(full=[np.eye(6)] * 2, tied=np.eye(6), diag=np.ones((2, 6)), spherical=[1, 0.5])
starts = [
    dict(n_components=2, covariance_type=shape, weights_init=[0.4, 0.6], means_init=train[:2], precisions_init=first)
    for shape, first in precisions.items()
]
for config in [{}, *starts]:
    gmm = GaussianMixture(**config).fit(train)
    rounds = dict(nIter=gmm.n_iter_) if config else {}
    scores = -gmm.score_samples(train), -gmm.score_samples(new)
    case("scikit-learn", "GMM", config, *scores, lowerBound=gmm.lower_bound_, meanLogLikelihood=gmm.score(new), **rounds)
for config in [dict(alpha=0.01), dict(alpha=0.3), dict(alpha=0.3, mode="lars"), dict(alpha=0.1, assume_centered=True)]:
    config |= dict(tol=1e-12, enet_tol=1e-14, max_iter=1000)
    model = originals.SparseStructureLearning(**config).fit(train)
    case(
        "kenchi", "SparseStructureLearning", config, model.anomaly_score_, model.anomaly_score(new),
        precision=model.precision_, covariance=np.linalg.inv(model.precision_),
        partialCorrelations=model.partial_corrcoef_,
        featurewiseScores=model.featurewise_anomaly_score(new), clusters=model.labels_,
        meanLogLikelihood=model.estimator_.score(new),
    )
for size, stride in [(4, 1), (3, 3)]:
    aeon = AeonLOF(n_neighbors=5, window_size=size, stride=stride)
    config = dict(window_size=size, stride=stride, detector=dict(type="LOF", config=dict(n_neighbors=5)))
    case("aeon", "Windowed", config, aeon.fit_predict(train, axis=0), aeon.fit(train, axis=0).predict(new, axis=0))

knn = originals.KNN(novelty=True).fit(train)
points = random.normal(size=(25, 2)).round(3)
similarities = -cdist(points, points, "sqeuclidean").round(6)
write("batch", dict(
    train=train, new=new, cases=cases,
    normalized=knn.anomaly_score(normalize=True), labels=(knn.predict() == -1).astype(int),
    affinity=dict(similarities=similarities, labels=affinity_propagation(similarities, random_state=0)[1]),
))

real, flags = np.abs(rows[:9, :4]), (random.random((9, 12)) < 0.5).astype(float)
weights = [1, 0.5, 2, 3]
metrics = [(name, {}, real) for name in "euclidean sqeuclidean cityblock chebyshev cosine correlation canberra".split()]
metrics += [("braycurtis", {}, real), ("jensenshannon", {}, real), ("minkowski", dict(p=1.5, w=weights), real)]
metrics += [("seuclidean", dict(V=weights), real), ("mahalanobis", dict(VI=np.linalg.inv(np.cov(real.T))), real)]
metrics += [(name, {}, flags) for name in "hamming jaccard dice rogerstanimoto russellrao sokalsneath yule".split()]
distances = [dict(metric=name, params=params, rows=X, distances=cdist(X[:1], X, name, **params)[0]) for name, params, X in metrics]
distances.append(dict(metric="mahalanobis", params={}, rows=real, distances=distances[11]["distances"]))
distances.append(dict(metric="haversine", params={}, rows=real[:, :2], distances=haversine_distances(real[:, :2])[0]))
write("kernels", dict(
    distances=distances,
    erf=[(x, special.erf(x)) for x in [-7, -0.3, 0, 1e-8, 1, 3.5]],
    logGamma=[(x, special.gammaln(x)) for x in [0.01, 0.5, 1, 7.5, 501]],
    student=[(tail, df, stats.t.isf(tail, df)) for tail in [0.4, 0.025, 1e-5, 1e-12] for df in [1, 2, 9, 40, 14000, 1e6]],
))
