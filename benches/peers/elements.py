"""Times NGSolve and this workspace in turn on the hard cases, and SciPy's Radau on stiff ODEs."""

import argparse
import statistics
import time
from typing import Any

import ngsolve as ng
import numpy as np
import ours
import stiff
from cases import Array, Run, timed
from element_cases import ENGINEERING, PLANE, SPACE, Case
from element_forms import Field
from element_settings import COARSE, TUNED, Settings

# The seconds after which the adaptive loop is given up.
PATIENCE = 60.0


def error(case: Case, found: Field, points: Array) -> float:
    """The error as the `solve` example measures it."""
    if case.numbers:
        pairs = zip(found.numbers, case.numbers, strict=True)
        return float(max(abs(own / exact - 1) / slack for own, (exact, slack) in pairs))
    places = found.function.space.mesh(*points.T)
    # A point beside a curved wall may lie outside the mesh, which is not held against it.
    inside = places["nr"] >= 0
    own, exact = found.function(places[inside]).ravel(), case.exact
    exact = exact(places[inside]).ravel() if isinstance(exact, ng.CF) else exact(points[inside])
    return float(np.linalg.norm(own - exact) / np.linalg.norm(exact))


def tuned(case: Case, settings: Settings, points: Array, repeats: int = 3) -> Run:
    """Meshing, assembly and solving, with settings that were chosen knowing the error."""
    arguments = dict(settings)
    degree = arguments.pop("degree")

    def solve() -> Field:
        mesh = case.mesh(**arguments)
        return case.solve(mesh.Curve(degree) if case.curved else mesh, degree)

    found, seconds = timed(solve, repeats)
    return Run(seconds, error(case, found, points), f"degree {degree}")


def indicators(found: Field, degree: int) -> Array:
    """Zienkiewicz and Zhu's: how far each element's flux is from one without normal jumps."""
    mesh, flux = found.function.space.mesh, found.flux
    smooth, total = ng.GridFunction(ng.HDiv(mesh, order=degree - 1)), np.zeros(mesh.ne)
    for row in [flux] if len(flux.dims) == 1 else [flux[0, :], flux[1, :]]:
        smooth.Set(row)
        gap = ((row - smooth) * (row - smooth)).Compile()
        total += ng.Integrate(gap, mesh, order=2 * degree, element_wise=True).NumPy()
    return total


def adaptive(case: Case, settings: Settings, points: Array, limit: float = PATIENCE) -> Run:
    """Solve, estimate, mark and refine. It is told, free of charge, when to stop."""
    arguments = dict(settings)
    degree, share = arguments.pop("degree"), arguments.pop("share")
    seconds, started, start = 0.0, time.perf_counter(), list[Any]()
    mesh = case.mesh(**arguments)
    while True:
        found = case.solve(mesh.Curve(degree) if case.curved else mesh, degree, *start)
        seconds += time.perf_counter() - started
        reached = error(case, found, points)
        if reached <= case.target or not seconds < limit:
            return Run(seconds, reached, f"degree {degree}")
        started = time.perf_counter()
        own = indicators(found, degree)
        # Newton's method starts from the last solution, which has to keep its own mesh.
        if case.nonlinear:
            start, mesh = [found.function], ng.Mesh(mesh.ngmesh.Copy())
        elements = mesh.ngmesh.Elements2D() if mesh.dim == 2 else mesh.ngmesh.Elements3D()
        elements.NumPy()["refine"] = own > share * own.max()
        mesh.Refine()


def digits(number: float) -> str:
    """Rounded to two digits, without an exponent."""
    return f"{float(f'{number:.2g}'):g}"


def race(case: Case, seeds: int) -> tuple[float, float]:
    """Prints a row, and returns our time over that of each entry."""
    own, points = ours.at_target(case.name, seeds, case.nu)
    key = case.name + (f"-{case.nu:g}" if case.nu else "")
    best, loop = tuned(case, TUNED[key], points), adaptive(case, COARSE[key], points)
    if loop.seconds < 2:
        loop = min(loop, adaptive(case, COARSE[key], points), key=lambda run: run.seconds)
    name = f"`{case.name}`" + (f", ν = {case.nu:g}" if case.nu else "")
    cells = [f"{own.seconds:.2g} ({own.error:.0e})"]
    for run in (best, loop):
        missed = "" if run.error <= case.target else ", missed"
        cells += [
            f"{run.seconds:.2g} ({run.error:.0e}{missed})",
            digits(own.seconds / run.seconds),
        ]
    print(f"| {name} | {case.target:.0e} | {' | '.join(cells)} |", flush=True)
    return own.seconds / best.seconds, own.seconds / loop.seconds


def main() -> None:
    """Reads the command line and runs the chosen cases."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the cases to run [default: all]")
    parser.add_argument("--seeds", type=int, default=ours.SEEDS, help="for each of our times")
    arguments = parser.parse_args()
    names, seeds = arguments.names, arguments.seeds
    ng.SetNumThreads(1)
    ng.SetHeapSize(10**8)
    print("| Case | Target | Ours | NGSolve, tuned | Ratio | NGSolve, adaptive | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for group in (PLANE, SPACE, ENGINEERING):
        ratios = [race(case, seeds) for case in group if case.name in names or not names]
        if len(ratios) > 1:
            best, loop = map(statistics.geometric_mean, zip(*ratios, strict=True))
            print(f"| geometric mean | | | | {best:.2g} | | {loop:.2g} |", flush=True)
    stiff.race(names, seeds)


if __name__ == "__main__":
    main()
