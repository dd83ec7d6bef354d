"""The problems that every peer is given, and how its result is scored."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

Array = NDArray[np.float64]
PI = np.pi
T = TypeVar("T")


@dataclass(frozen=True)
class Case:
    """-Δu = eigenvalue · u on the unit cube, or the heat equation if eigenvalue is None."""

    name: str
    dimension: int
    solution: Callable[[Array], Array]
    eigenvalue: float | None

    def test_points(self) -> Array:
        """Uniform points, a row each, that no method trains on."""
        return np.asarray(qmc.Halton(self.dimension, rng=1).random(4000))

    def error(self, values: Array) -> float:
        """The relative L2 error of values at the test points."""
        exact = self.solution(self.test_points())
        return float(np.linalg.norm(values.ravel() - exact) / np.linalg.norm(exact))


@dataclass(frozen=True)
class Run:
    """One setting of one tool: its wall time and relative error."""

    seconds: float
    error: float
    setting: str


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[T, float]:
    """The last result of a few runs, and the least time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return result, min(times)


CASES = [
    Case("poisson-1d", 1, lambda p: np.cos(20 * p[:, 0]), 400.0),
    Case("poisson-2d", 2, lambda p: np.cos(5 * (p[:, 0] + p[:, 1])), 50.0),
    Case("sines-2d", 2, lambda p: np.sin(PI * p[:, 0]) * np.sin(PI * p[:, 1]), 2 * PI**2),
    Case("heat-1d", 2, lambda p: np.exp(-(PI**2) * p[:, 1] / 4) * np.sin(PI * p[:, 0]), None),
]
