"""Each function fits a peer and gives the training rows' scores, higher for more anomalous."""

import timeit

import numpy as np
import originals
from pyod.models.abod import ABOD
from pyod.models.ecod import ECOD
from pyod.models.hbos import HBOS
from pyod.models.knn import KNN
from pyod.models.loda import LODA
from pyod.models.sampling import Sampling
from sklearn.cluster import MiniBatchKMeans
from sklearn.covariance import GraphicalLasso
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KernelDensity, LocalOutlierFactor
from sklearn.svm import OneClassSVM
from statsmodels.tsa.seasonal import STL
from threadpoolctl import ThreadpoolController

THREADS = ThreadpoolController()
PCA_THREADS = {}


def residuals_of(X, threads, config):
    with THREADS.limit(limits=threads):
        model = PCA(**config)
        residuals = X - model.inverse_transform(model.fit_transform(X))
    return np.einsum("ij,ij->i", residuals, residuals)


def pca(X, **config):
    """On one thread or on all, whichever a trial in the first call, which is not timed, finds faster."""
    if X.shape not in PCA_THREADS:
        trial = lambda threads: np.median(timeit.repeat(lambda: residuals_of(X, threads, config), number=1, repeat=3))
        PCA_THREADS[X.shape] = min([1, None], key=trial)
    return residuals_of(X, PCA_THREADS[X.shape], config)


def mini_batch_k_means(X, **config):
    # On batches this small, its threads can make it ten times slower.
    with THREADS.limit(limits=1):
        model = MiniBatchKMeans(batch_size=100, n_init=3, compute_labels=False, **config).fit(X)
    return model.transform(X).min(axis=1)


PEERS = {
    "IsolationForest": lambda X, **config: -IsolationForest(n_jobs=-1, **config).fit(X).score_samples(X),
    "HBOS": lambda X, **config: HBOS(**config).fit(X).decision_scores_,
    "LODA": lambda X, **config: LODA(**config).fit(X).decision_scores_,
    "ECOD": lambda X: ECOD().fit(X).decision_scores_,
    "LOF": lambda X: -LocalOutlierFactor(n_jobs=-1).fit(X).negative_outlier_factor_,
    "KNN": lambda X, **config: KNN(n_jobs=-1, **config).fit(X).decision_scores_,
    "FastABOD": lambda X, **config: ABOD(**config).fit(X).decision_scores_,
    "OneTimeSampling": lambda X, **config: Sampling(**config).fit(X).decision_scores_,
    "MiniBatchKMeans": mini_batch_k_means,
    "PCA": pca,
    "GMM": lambda X, **config: -GaussianMixture(**config).fit(X).score_samples(X),
    "KDE": lambda X, **config: -KernelDensity(**config).fit(X).score_samples(X),
    "SparseStructureLearning": lambda X, **config: GraphicalLasso(**config).fit(X).mahalanobis(X),
    "OneClassSVM": lambda X, **config: -OneClassSVM(**config).fit(X).decision_function(X),
}

RANDOMISED = {
    "IsolationForest": lambda X, seed: -IsolationForest(random_state=seed).fit(X).score_samples(X),
    "LODA": lambda X, seed: -originals.LODA(random_state=seed).fit(X).score_samples(X),
    "OneTimeSampling": lambda X, seed: originals.OneTimeSampling(random_state=seed).fit(X).anomaly_score_,
    "MiniBatchKMeans": lambda X, seed: mini_batch_k_means(X, random_state=seed),
    "GMM": lambda X, seed: -GaussianMixture(3, random_state=seed).fit(X).score_samples(X),
}


def scores(name, config, X):
    return PEERS[name](X, **config)


def mean_auc(name, seeds, X, labels):
    return np.mean([roc_auc_score(labels, RANDOMISED[name](X, seed)) for seed in range(seeds)])


def seasonal(series, period, options):
    return STL(series, period=period, seasonal_deg=0, **options).fit(inner_iter=1, outer_iter=15).seasonal
