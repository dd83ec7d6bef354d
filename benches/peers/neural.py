"""The peers that train networks."""

import contextlib
import sys
import time
from typing import Any

import numpy as np
from cases import Array, Case, Run
from scipy.optimize import least_squares


def deepxde(case: Case) -> list[Run]:
    """DeepXDE in f64, as its gallery advises: Adam, then L-BFGS to its default limits.

    The boundary terms are weighted as the equation's are scaled, which it does not do by itself.
    """
    with contextlib.redirect_stdout(sys.stderr):
        import deepxde as dde
        import torch

        torch.set_num_threads(1)
        dde.config.set_default_float("float64")
        dde.config.set_random_seed(0)

        def exact(points: Array) -> Array:
            return case.solution(points)[:, None]

        def source(points: Array) -> Array:
            return (case.eigenvalue or 0.0) * exact(points)

        def poisson(x: Any, u: Any, g: Any) -> Any:
            return sum(dde.grad.hessian(u, x, i=k, j=k) for k in range(case.dimension)) + g

        def heat(x: Any, u: Any) -> Any:
            return dde.grad.jacobian(u, x, j=1) - dde.grad.hessian(u, x, i=0, j=0) / 4

        line = dde.geometry.Interval(0, 1)
        if case.eigenvalue is None:
            domain = dde.geometry.GeometryXTime(line, dde.geometry.TimeDomain(0, 1))
            conditions = [
                dde.icbc.DirichletBC(domain, exact, lambda _, on: on),
                dde.icbc.IC(domain, exact, lambda _, on: on),
            ]
            data = dde.data.TimePDE(domain, heat, conditions, 600, 80, 40)
        else:
            domain = line if case.dimension == 1 else dde.geometry.Rectangle([0, 0], [1, 1])
            conditions = [dde.icbc.DirichletBC(domain, exact, lambda _, on: on)]
            counts = (128, 2) if case.dimension == 1 else (600, 120)
            data = dde.data.PDE(domain, poisson, conditions, *counts, auxiliary_var_function=source)
        network = dde.nn.FNN([case.dimension, 32, 32, 32, 1], "tanh", "Glorot normal")
        network.apply_feature_transform(lambda x: 2 * x - 1)
        model = dde.Model(data, network)
        weights = [1.0] + [10 * (case.eigenvalue or 1.0)] * len(conditions)

        runs, seconds = [], 0.0
        stages: list[tuple[str, float | None, int | None]] = [
            ("adam", 1e-3, 5000),
            ("L-BFGS", None, None),
        ]
        for optimizer, rate, iterations in stages:
            model.compile(optimizer, lr=rate, loss_weights=weights)
            started = time.perf_counter()
            model.train(iterations=iterations, display_every=5000, verbose=0)
            seconds += time.perf_counter() - started
            error = case.error(model.predict(case.test_points()))
            runs.append(Run(seconds, error, f"3 × 32 tanh, after {optimizer}"))
    return runs


def scipy_least_squares(case: Case, width: int = 64, points: int = 101) -> list[Run]:
    """The paper's network and loss in 1D, with an exact Jacobian and tolerances at round-off."""
    z = np.linspace(0, 1, points)[:, None]
    ends = z[[0, -1]]
    source = (case.eigenvalue or 0.0) * case.solution(z)
    inner, outer = points**-0.5, 0.1**0.5

    def layer(x: Array, at: Array) -> tuple[Array, Array, list[Array]]:
        v, w, b = np.split(x[:-1], 3)
        t = np.tanh((at * w + b) / 2)
        s = (1 - t * t) / 2
        return v, w, [t, s, -t * s, s * (1 - 3 * s)]

    def value(x: Array, at: Array) -> Array:
        v, _, sigma = layer(x, at)
        return np.asarray(sigma[0] @ v + x[-1])

    def residual(x: Array) -> Array:
        v, w, sigma = layer(x, z)
        misfit = value(x, ends) - case.solution(ends)
        return np.concatenate([inner * (sigma[2] @ (v * w * w) + source), outer * misfit])

    def jacobian(x: Array) -> Array:
        v, w, sigma = layer(x, z)
        by_bias = v * w * w * sigma[3]
        top = [w * w * sigma[2], 2 * v * w * sigma[2] + z * by_bias, by_bias, 0 * z]
        sigma = layer(x, ends)[2]
        bottom = [sigma[0], ends * v * sigma[1], v * sigma[1], np.ones((2, 1))]
        return np.vstack([inner * np.hstack(top), outer * np.hstack(bottom)])

    runs = []
    start = np.random.default_rng(0).standard_normal(3 * width + 1)
    for limit in (300, 1000, 5000):
        started = time.perf_counter()
        fit = least_squares(
            residual, start, jacobian, ftol=1e-15, xtol=1e-15, gtol=1e-15, max_nfev=limit
        )
        seconds = time.perf_counter() - started
        error = case.error(value(fit.x, case.test_points()))
        runs.append(Run(seconds, error, f"{width} neurons, {fit.nfev} evaluations"))
    return runs
