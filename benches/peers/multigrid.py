"""amg-coarsen beside PyAMG, and hypre if `mpicc` finds it: set-up and solve to 1e-8, on one thread.

Arguments: the matrices to run, by default all. `--ours` leaves out the peers.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyamg
import scipy.sparse as sp
import skfem
from pyamg import gallery
from skfem.models.poisson import laplace

# The times that each side takes its turn, so that a busy minute of the machine hits both alike.
ROUNDS = 3

System = tuple[Any, Any]
"""A matrix, and its rigid-body modes or None."""
Result = tuple[float, int, str]
"""PyAMG's seconds and iterations, and its solver."""


def edges(side: int, weights: Callable[[Any, Any], Any]) -> Any:
    """Five-point diffusion whose coefficient is a function of the place in the unit square."""
    step, eye = sp.eye(side + 1, side) - sp.eye(side + 1, side, k=-1), sp.eye(side)
    between, at = (np.arange(side + 1) + 0.5) / (side + 1), np.arange(1, side + 1) / (side + 1)
    parts = [(sp.kron(eye, step), (between, at)), (sp.kron(step, eye), (at, between))]
    return sum(d.T @ sp.diags(weights(*np.meshgrid(*xy)).ravel()) @ d for d, xy in parts)


def quadratic(rows: int) -> System:
    """Poisson's equation on quadratic triangles."""
    line = np.linspace(0, 1, round(rows**0.5 / 2) + 1)
    basis = skfem.Basis(skfem.MeshTri.init_tensor(line, line), skfem.ElementTriP2())
    return skfem.condense(laplace.assemble(basis), D=basis.get_dofs(), expand=False), None


def convection(rows: int) -> System:
    """Upwind differences for a flow along a diagonal, at a Péclet number of 1,000."""
    side = round(rows**0.5)
    back = 1000 / side * (sp.eye(side) - sp.eye(side, k=-1))
    return gallery.poisson((side, side)) + sp.kronsum(back, 0.5 * back), None


def tiles(x: Any, y: Any) -> Any:
    """A chequerboard with a contrast of 10⁴."""
    return 1e4 ** ((np.floor(7 * x) + np.floor(7 * y)) % 2)


ROTATED = gallery.diffusion_stencil_2d(epsilon=0.01, theta=np.pi / 6, type="FE")
SYSTEMS: dict[str, Callable[[int], System]] = {
    "poisson-2d": lambda n: (gallery.poisson((round(n**0.5),) * 2), None),
    "poisson-3d": lambda n: (gallery.poisson((round(n ** (1 / 3)),) * 3), None),
    "anisotropy": lambda n: (gallery.stencil_grid(ROTATED, (round(n**0.5),) * 2), None),
    "jumps": lambda n: (edges(round(n**0.5), tiles), None),
    "quadratic": quadratic,
    "convection": convection,
    "elasticity": lambda n: gallery.linear_elasticity((round((n / 2) ** 0.5),) * 2),
}


def by_pyamg(matrix: Any, modes: Any, b: Any, symmetric: bool, best: Result) -> Result:
    """The fastest of `best` and three runs of each of its solvers that meet the tolerance."""
    by_sign = ("classical", {"theta": 0.25, "norm": "min"})
    kind = "hermitian" if symmetric else "nonsymmetric"
    blocks = matrix if modes is None else matrix.tobsr((2, 2))
    solvers = {
        "aggregation": lambda: pyamg.smoothed_aggregation_solver(blocks, modes, symmetry=kind)
    }
    if modes is None:
        solvers["classical"] = lambda: pyamg.ruge_stuben_solver(matrix, strength=by_sign)
    for name, build in [own for own in reversed(solvers.items()) for _ in range(3)]:
        started, history = time.perf_counter(), list[float]()

        def watch(_: Any, limit: float = started + best[0]) -> None:
            if time.perf_counter() > limit:
                raise TimeoutError

        method = "cg" if symmetric else "bicgstab"
        try:
            x = build().solve(
                b, tol=1e-8, maxiter=200, accel=method, residuals=history, callback=watch
            )
        except TimeoutError:
            continue
        seconds = time.perf_counter() - started
        if np.linalg.norm(b - matrix @ x) <= 2e-8 * np.linalg.norm(b):
            best = min(best, (seconds, len(history) - 1, name))
    return best


def numbers(*command: Any) -> list[float]:
    """What a program prints."""
    output = subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE).stdout
    return [float(word) for word in output.split()]


def write(name: str, rows: int, folder: Path) -> tuple[Any, Any, Any]:
    """Writes a system for our benchmark, and returns its matrix, modes and right side."""
    matrix, modes = SYSTEMS[name](rows)
    matrix = sp.csr_matrix(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    b = matrix @ np.random.default_rng(0).random(matrix.shape[0])
    # The third mode is (−y, x).
    nodes = np.zeros(0) if modes is None else modes[:, 2].reshape(-1, 2)[:, ::-1] * [1, -1]
    parts = {"starts": matrix.indptr, "columns": matrix.indices, "values": matrix.data}
    folder.mkdir(exist_ok=True)
    for part, values in (parts | {"b": b, "nodes": nodes}).items():
        values.tofile(folder / part)
    return matrix, modes, b


def main() -> None:
    """Prints a row for each matrix."""
    names, alone = [name for name in sys.argv[1:] if name != "--ours"], "--ours" in sys.argv
    with tempfile.TemporaryDirectory() as name:
        program, *folders = (Path(name) / part for part in ("hypre", "small", "large"))
        flags = ["-O2", "-I/usr/include/hypre", "benches/peers/hypre.c", "-lHYPRE", "-o"]
        command = ["mpicc", *flags, str(program)]
        hypre = shutil.which("mpicc") and not subprocess.run(command, check=False).returncode
        for name in names or SYSTEMS:
            write(name, 10**5, folders[0])
            (matrix, modes, b), symmetric = write(name, 10**6, folders[1]), name != "convection"
            runs, best = [], (np.inf, 0, "none")
            for _ in range(ROUNDS):
                bench = ("cargo", "bench", "-q", "--bench", "multigrid", "--")
                runs.append([numbers(*bench, folder) for folder in folders])
                best = best if alone else by_pyamg(matrix, modes, b, symmetric, best)
            (small, few, _), (seconds, count, complexity) = map(min, zip(*runs, strict=True))
            row = f"| {name} | {seconds:.2f} ({count:.0f}) | {complexity:.2f} |"
            row += f" {seconds / small:.1f} ({few:.0f} to {count:.0f}) |"
            if not alone:
                theirs, steps, kind = best
                row += f" {theirs:.2f} ({steps}), {kind} | {theirs / seconds:.1f} |"
            if hypre and not alone:
                shape = (len(b), int(symmetric), 1 if modes is None else 2)
                theirs, count = numbers(program, folders[1], *shape, 0.25)
                row += f" {theirs:.2f} ({count:.0f}) | {theirs / seconds:.1f} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
