"""Optuna's default TPE on the test functions of tooling/bench/tune.ts."""

import numpy as np
import optuna

optuna.logging.set_verbosity(optuna.logging.ERROR)

FUNCTIONS = {
    "sphere": lambda x: np.sum((x - 1) ** 2),
    "rosenbrock": lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
    "rastrigin": lambda x: np.sum(10 + (x - 1) ** 2 - 10 * np.cos(2 * np.pi * (x - 1))),
    "ackley": lambda x: 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean((x - 1) ** 2))) - np.exp(np.mean(np.cos(2 * np.pi * (x - 1)))),
    "styblinskiTang": lambda x: np.sum((x**4 - 16 * x**2 + 5 * x) / 2 + 39.16617),
    "branin": lambda x: (x[1] - 5.1 * x[0] ** 2 / (4 * np.pi**2) + 5 * x[0] / np.pi - 6) ** 2 + (10 - 10 / (8 * np.pi)) * np.cos(x[0]) + 9.602113,
}


def value(name, x):
    return float(FUNCTIONS[name](np.array(x)))


def best_values(name, dimensions, low, high, trials, seeds):
    def objective(trial):
        return value(name, [trial.suggest_float(f"x{j}", low, high) for j in range(dimensions)])

    def best(seed):
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
        study.optimize(objective, trials)
        return study.best_value

    return [best(seed) for seed in range(seeds)]
