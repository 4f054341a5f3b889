"""Counts each window's outliers with a k-d tree of its own, on all cores."""

import numpy as np
from scipy.spatial import cKDTree


def by_counting(window, R, k):
    return cKDTree(window).query_ball_point(window, R, return_length=True, workers=-1) <= k


def by_kth_neighbour(window, R, k):
    return cKDTree(window).query(window, [k + 1], distance_upper_bound=2 * R, workers=-1)[0][:, 0] > R


def counts(points, method, ends, W, R, k):
    outliers = dict(count=by_counting, neighbour=by_kth_neighbour)[method]
    return np.array([outliers(points[max(0, end - W) : end], R, k).sum() for end in ends])
