"""The classical tools that a sceptic would use, and PyAMG."""

from functools import partial
from typing import Any

import numpy as np
import pyamg
import skfem
from cases import Array, Case, Run, timed
from pyamg.classical.interpolate import classical_interpolation
from pyamg.classical.split import RS
from pyamg.strength import classical_strength_of_connection
from scipy.integrate import solve_bvp
from skfem.models.poisson import laplace, mass


def scipy_bvp(case: Case) -> list[Run]:
    """SciPy's collocation solver, with an exact Jacobian, at a range of tolerances."""
    scale = (case.eigenvalue or 1.0) ** 0.5
    left, right = case.solution(np.array([[0.0], [1.0]]))

    def slope(z: Array, y: Array) -> Array:
        return scale * np.vstack([y[1], -case.solution(z[:, None])])

    def jacobian(z: Array, _: Array) -> Array:
        return np.repeat(np.array([[0.0, scale], [0.0, 0.0]])[:, :, None], z.size, axis=2)

    def ends(a: Array, b: Array) -> Array:
        return np.array([a[0] - left, b[0] - right])

    runs = []
    mesh = np.linspace(0, 1, 41)
    for tolerance in (1e-2, 1e-4, 1e-6, 1e-8, 1e-10):
        options: dict[str, Any] = {"fun_jac": jacobian, "tol": tolerance, "max_nodes": 10**6}
        fit, seconds = timed(partial(solve_bvp, slope, ends, mesh, np.zeros((2, 41)), **options))
        error = case.error(fit.sol(case.test_points()[:, 0])[0])
        runs.append(Run(seconds, error, f"tolerance {tolerance:.0e}"))
    return runs


def finite_elements(case: Case) -> list[Run]:
    """scikit-fem with quadrilaterals of degree 4 to 12: assembly, boundary data and solve."""

    def exact(x: Array) -> Array:
        return case.solution(x.reshape(2, -1).T).reshape(x.shape[1:])

    def solve(cells: int, degree: int) -> tuple[Any, Array]:
        nodes = np.linspace(0, 1, cells + 1)
        mesh = skfem.MeshQuad.init_tensor(nodes, nodes)
        basis = skfem.Basis(mesh, skfem.ElementQuadP(degree), intorder=2 * degree + 2)
        load = skfem.LinearForm(lambda v, w: exact(np.asarray(w.x)) * v)
        fixed = basis.get_dofs().all()
        values = np.zeros(basis.N)
        if abs(case.solution(np.zeros((1, 2)))[0]) > 0:
            edge = skfem.FacetBasis(mesh, skfem.ElementQuadP(degree), intorder=2 * degree + 2)
            values = skfem.solve(*skfem.condense(mass.assemble(edge), load.assemble(edge), I=fixed))
        right = case.eigenvalue * load.assemble(basis)
        return basis, skfem.solve(*skfem.condense(laplace.assemble(basis), right, values, D=fixed))

    runs = []
    for cells, degree in [
        (2, 4),
        (2, 6),
        (1, 12),
        (8, 4),
        (4, 6),
        (16, 6),
        (4, 8),
        (8, 8),
        (4, 10),
        (2, 12),
    ]:
        (basis, values), seconds = timed(partial(solve, cells, degree))
        fine = skfem.Basis(basis.mesh, skfem.ElementQuadP(degree), intorder=2 * degree + 8)
        wanted = exact(np.asarray(fine.global_coordinates()))
        gap = np.asarray(fine.interpolate(values)) - wanted
        error = float(np.sqrt((gap**2 * fine.dx).sum() / (wanted**2 * fine.dx).sum()))
        runs.append(Run(seconds, error, f"{cells}² cells of degree {degree}"))
    return runs


def multigrid(side: int, dimension: int) -> dict[str, float]:
    """PyAMG's seconds for the three stages."""
    matrix = pyamg.gallery.poisson((side,) * dimension, format="csr")

    def stages() -> None:
        strength = classical_strength_of_connection(matrix, theta=0.25)
        classical_interpolation(matrix, strength, RS(strength))

    return {"stages": timed(stages, 5)[1]}
