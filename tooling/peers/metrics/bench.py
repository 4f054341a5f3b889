"""TSB-AD's VUS and tadmetric's threshold search."""

import tadmetric
from TSB_AD.evaluation.basic_metrics import generate_curve


def vus(labels, scores, window):
    whole = labels.astype(int)
    return lambda: list(generate_curve(whole, scores, window)[-2:])


def best(labels, scores, metric):
    whole = labels.astype(int)
    return lambda: [tadmetric.evaluator(whole, scores).best(metric=metric).f1]
