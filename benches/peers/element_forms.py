"""Weak forms for NGSolve, each solved with static condensation and a sparse direct factor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import InnerProduct, dx, grad
from scipy.sparse.linalg import LinearOperator, eigsh


@dataclass(frozen=True)
class Field:
    """A solution, the flux whose jumps guide adaptivity, and any numbers found with it."""

    function: Any
    flux: Any
    numbers: tuple[float, ...] = ()


Solve = Callable[[Any, int], Field]


def correct(form: Any, function: Any, residual: Any, inverse: str = "sparsecholesky") -> None:
    """Adds the solution for a right side, with the form's inner unknowns condensed."""
    factor = form.mat.Inverse(function.space.FreeDofs(True), inverse=inverse)
    residual.data += form.harmonic_extension_trans * residual
    change = (factor * residual).Evaluate()
    change.data += form.harmonic_extension * change
    function.vec.data += change + form.inner_solve * residual


def linear(space: Any, left: Any, right: Any = None, wall: Any = None) -> Any:
    """Solves a symmetric problem, whose fixed values are `wall`."""
    function, load = ng.GridFunction(space), ng.LinearForm(space)
    form = ng.BilinearForm(left, symmetric=True, condense=True).Assemble()
    if right is not None:
        load += right
    load.Assemble()
    if wall is not None:
        function.Set(wall.Compile(), ng.BND)
        load.vec.data -= form.mat * function.vec
    fixed = function.vec.CreateVector()
    fixed.data = function.vec
    correct(form, function, load.vec)
    function.vec.data += form.harmonic_extension * fixed
    return function


def scalar(wall: Any, source: Any = None, conductivity: Any = 1, wave: float = 0.0) -> Solve:
    """-∇·(conductivity ∇u) - wave² u = source, with u given on the boundary named `wall`."""

    def solve(mesh: Any, degree: int) -> Field:
        space = ng.H1(mesh, order=degree, dirichlet="wall")
        u, v = space.TnT()
        k = mesh.MaterialCF(conductivity) if isinstance(conductivity, dict) else conductivity
        left = (k * grad(u)) * grad(v)
        left = left - wave**2 * u * v if wave else left
        right = source.Compile() * v * dx if source is not None else None
        function = linear(space, left * dx, right, wall)
        return Field(function, k * grad(function))

    return solve


def point_source(mesh: Any, degree: int) -> Field:
    """A unit source at (0.37, 0), within a wall at zero."""
    space = ng.H1(mesh, order=degree, dirichlet="wall")
    u, v = space.TnT()
    function = linear(space, grad(u) * grad(v) * dx, v(0.37, 0.0))
    return Field(function, grad(function))


def bridge(mesh: Any, degree: int) -> Field:
    """The roof of ISO 10211, with its heat flow and three temperatures."""
    space = ng.H1(mesh, order=degree)
    u, v = space.TnT()
    k = mesh.MaterialCF({"concrete": 1.15, "wood": 0.12, "aluminium": 230.0, "foam": 0.029})
    left = k * grad(u) * grad(v) * dx + u * v / 0.06 * ng.ds("top") + u * v / 0.11 * ng.ds("bottom")
    found = linear(space, left, 20 / 0.11 * v * ng.ds("bottom"))
    flow = ng.Integrate((20 - found) / 0.11, mesh.Boundaries("bottom"), order=degree)
    corners = (found(mesh(*point)) for point in [(0, 0.0475), (0, 0), (0.5, 0)])
    return Field(found, k * grad(found), (flow, *corners))


def elastic(space: Any, shear: float, lame: float, load: Callable[[Any], Any]) -> Field:
    """Linear elasticity, whose flux is the stress."""

    def stress(u: Any) -> Any:
        return 2 * shear * ng.Sym(grad(u)) + lame * ng.div(u) * ng.Id(2)

    u, v = space.TnT()
    function = linear(space, InnerProduct(stress(u), grad(v)).Compile() * dx, load(v))
    return Field(function, stress(function))


def cantilever(mesh: Any, degree: int) -> Field:
    """The beam under its own weight, with the deflection of its tip."""
    space, shear = ng.VectorH1(mesh, order=degree, dirichlet="wall"), 78.2e9 / 2.6
    found = elastic(space, shear, 1.5 * shear, lambda v: -26_500 * v[1] * dx)
    return Field(found.function, found.flux, (found.function(mesh(1, 0.125))[1],))


def membrane(mesh: Any, degree: int) -> Field:
    """NAFEMS LE1 in MPa, with the stress at the inner rim."""
    space = ng.VectorH1(mesh, order=degree, dirichletx="left", dirichlety="bottom")
    shear, normal = 210e3 / 2.6, ng.specialcf.normal(2)
    found = elastic(space, shear, shear * 0.6 / 0.7, lambda v: 10 * normal * v * ng.ds("outer"))
    return Field(found.function, found.flux, (found.flux(mesh(2, 0))[3],))


def flow(mesh: Any, degree: int, viscosities: list[float], inflow: Any, start: Any) -> Any:
    """Taylor-Hood elements and Newton's method, through falling viscosities or from `start`."""
    closed, viscosity = "outlet" not in mesh.GetBoundaries(), ng.Parameter(1.0)
    velocities = ng.VectorH1(mesh, order=degree, dirichlet="wall|inflow|cylinder")
    space = velocities * ng.H1(mesh, order=degree - 1)
    (u, p), (v, q) = space.TnT()
    state = ng.GridFunction(space)
    w = state.components[0]
    if start is not None:
        w.Set(start)
    given = ng.GridFunction(velocities)
    given.Set(inflow, definedon=mesh.Boundaries("inflow"))
    # The walls own the corners, or fluid would leak through them.
    given.vec.data = ng.Projector(velocities.GetDofs(mesh.Boundaries("wall")), False) * given.vec
    w.vec.data += ng.Projector(velocities.FreeDofs(), False) * (given.vec - w.vec).Evaluate()
    # A trace of compressibility fixes the pressure's constant, and lets every element condense.
    stokes = viscosity * InnerProduct(grad(u), grad(v)) - p * ng.div(v) - q * ng.div(u)
    stokes = stokes - 1e-10 * p * q if closed else stokes
    slopes = (stokes + (grad(u) * w + grad(w) * u) * v).Compile() * dx
    tangent = ng.BilinearForm(slopes, condense=True)
    whole = ng.BilinearForm((stokes + (grad(u) * u) * v).Compile() * dx, nonassemble=True)
    residual, before = state.vec.CreateVector(), state.vec.CreateVector()
    for value in viscosities if start is None else viscosities[-1:]:
        viscosity.Set(value)
        for _ in range(20):
            whole.Apply(state.vec, residual)
            residual *= -1
            before.data = state.vec
            correct(tangent.Assemble(), state, residual, "umfpack")
            step = ng.Norm((state.vec - before).Evaluate()[: len(w.vec)]) / ng.Norm(w.vec)
            # What is left after a step is about its square.
            if step < (1e-3 if value == viscosities[-1] else 0.2):
                break
    whole.Apply(state.vec, residual)
    return state, residual


def lid(viscosities: list[float], height: float) -> Callable[[Any, int, Any], Field]:
    """The driven cavity, with the speed at one height on its middle line."""

    def solve(mesh: Any, degree: int, start: Any = None) -> Field:
        w = flow(mesh, degree, viscosities, ng.CF((1, 0)), start)[0].components[0]
        return Field(w, grad(w), (w(mesh(0.5, height))[0],))

    return solve


def cylinder(mesh: Any, degree: int, start: Any = None) -> Field:
    """Schäfer and Turek's channel. The forces are those of the weak residual, which are best."""
    inflow = ng.CF((1.2 * ng.y * (0.41 - ng.y) / 0.41**2, 0))
    state, residual = flow(mesh, degree, [1e-3], inflow, start)
    (w, p), test, forces = state.components, ng.GridFunction(state.space), []
    for direction in [(-500, 0), (0, -500)]:
        test.components[0].Set(ng.CF(direction), definedon=mesh.Boundaries("cylinder"))
        forces.append(InnerProduct(residual, test.vec))
    return Field(w, grad(w), (*forces, p(mesh(0.15, 0.2)) - p(mesh(0.25, 0.2))))


def drum(mesh: Any, degree: int) -> Field:
    """The first nine eigenvalues, by ARPACK on the inverse. A tenth guards the double one."""
    space = ng.H1(mesh, order=degree, dirichlet="wall")
    u, v = space.TnT()
    stiffness = ng.BilinearForm(grad(u) * grad(v) * dx, symmetric=True).Assemble().mat
    mass = ng.BilinearForm(u * v * dx, symmetric=True).Assemble().mat
    inverse = stiffness.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    function, shape = ng.GridFunction(space), (space.ndof, space.ndof)

    def operator(matrix: Any) -> LinearOperator:
        def apply(vector: Any) -> Any:
            function.vec.FV().NumPy()[:] = vector
            return np.array((matrix * function.vec).Evaluate().FV().NumPy())

        return LinearOperator(shape, apply, dtype=float)

    start = operator(inverse) @ np.cos(np.arange(space.ndof))
    options = {"sigma": 0.0, "OPinv": operator(inverse), "tol": 1e-8, "v0": start}
    values, modes = eigsh(operator(stiffness), 10, operator(mass), **options)
    function.vec.FV().NumPy()[:] = modes.sum(axis=1)
    return Field(function, grad(function), tuple(np.sort(values)[:9]))
