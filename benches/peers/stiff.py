"""SciPy's Radau on the stiff ODEs, with exact Jacobians and the loosest tolerance that serves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import ours
from cases import Array, timed
from scipy.integrate import solve_ivp


@dataclass(frozen=True)
class Case:
    """`end` has the references of the leading fields, and `small` is the size of the least."""

    name: str
    target: float
    slope: Callable[[float, Array], list[float]]
    jacobian: Callable[[float, Array], list[list[float]]]
    start: list[float]
    span: float
    end: list[float]
    small: float


def reactions(_: float, y: Array) -> list[float]:
    """Robertson's kinetics."""
    first, last = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
    return [first, -first - last, last]


def reaction_slopes(_: float, y: Array) -> list[list[float]]:
    """Their Jacobian."""
    b, c = 1e4 * y[1], 1e4 * y[2]
    return [[-0.04, c, b], [0.04, -c - 6e3 * b, -b], [0.0, 6e3 * b, 0.0]]


CASES = [
    Case(
        "robertson",
        1e-8,
        reactions,
        reaction_slopes,
        [1.0, 0.0, 0.0],
        40.0,
        [0.7158270687, 9.185534765e-6, 0.2841637457],
        1e-5,
    ),
    Case(
        "van-der-pol",
        1e-6,
        lambda _, y: [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]],
        lambda _, y: [[0.0, 1.0], [-2000 * y[0] * y[1] - 1, 1000 * (1 - y[0] ** 2)]],
        [2.0, 0.0],
        2000.0,
        [1.706167732],
        1.0,
    ),
]


def race(names: list[str], seeds: int) -> None:
    """Prints a row for each of these cases, or for all."""
    chosen = [case for case in CASES if case.name in names or not names]
    if chosen:
        print("\n| Case | Target | Ours | Radau | Ratio |\n|---|---|---|---|---|")
    for case in chosen:
        for tolerance in np.logspace(-2, -12, 21):
            options = {"jac": case.jacobian, "rtol": tolerance, "atol": case.small * tolerance}
            solve = partial(solve_ivp, case.slope, (0, case.span), case.start, "Radau", **options)
            found, seconds = timed(solve)
            error = np.abs(found.y[: len(case.end), -1] / case.end - 1).max()
            if error <= case.target:
                break
        own = ours.at_target(case.name, seeds)[0]
        times = f"{own.seconds:.2g} ({own.error:.0e}) | {seconds:.2g} ({error:.0e})"
        print(f"| `{case.name}` | {case.target:.0e} | {times} | {own.seconds / seconds:.2g} |")
