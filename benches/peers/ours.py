"""Runs this workspace's own programs."""

import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from cases import Array, Case, Run

ROOT = Path(__file__).resolve().parents[2]
SEEDS = 5


def cargo(*arguments: str) -> Any:
    """The JSON that a cargo command prints. Status 1 only means an unmet tolerance."""
    command = ["cargo", arguments[0], "--quiet", *arguments[1:]]
    result = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    if result.returncode > 1:
        raise RuntimeError(f"{' '.join(command)} ended with status {result.returncode}")
    return json.loads(result.stdout)


def solve(case: Case, tolerance: float) -> Run:
    """The median time and the worst error over a few seeds, each in a new process."""
    example = ["run", "--release", "--example", "solve", "--", case.name, "--json"]
    runs = [cargo(*example, "--tol", str(tolerance), "--seed", str(s)) for s in range(SEEDS)]
    seconds = statistics.median(run["seconds"] for run in runs)
    return Run(seconds, max(run["relative_error"] for run in runs), f"tolerance {tolerance:.0e}")


def at_target(name: str, seeds: int, nu: float | None = None) -> tuple[Run, Array]:
    """The same for a case of the catalogue, and the points at which its error is measured."""
    example = ["run", "--release", "--example", "solve", "--", name, "--json"]
    example += ["--nu", str(nu)] if nu else []
    with tempfile.TemporaryDirectory() as folder:
        runs = [cargo(*example, "--out", folder)]
        table = np.genfromtxt(Path(folder) / "solution.csv", delimiter=",", names=True)
    runs += [cargo(*example, "--seed", str(seed)) for seed in range(1, seeds)]
    seconds = statistics.median(run["seconds"] for run in runs)
    points = np.array([table[axis] for axis in "xyz" if axis in (table.dtype.names or ())]).T
    return Run(seconds, max(run["relative_error"] for run in runs), "its target"), points


def match(case: Case, error: float) -> Run | None:
    """A solve that is at least as accurate as `error` on every seed, if there is one."""
    runs = (solve(case, max(error / factor, 1e-14)) for factor in (1, 3, 10))
    return next((run for run in runs if run.error <= error), None)


def multigrid(side: int, dimension: int) -> dict[str, float]:
    """The seconds of the copy, the three stages and the whole solve, and the iterations."""
    job = ["--job", "multigrid", str(side), str(dimension)]
    return dict(cargo("bench", "--bench", "scaling", "--", *job))
