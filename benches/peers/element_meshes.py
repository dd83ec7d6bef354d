"""Netgen's meshes. Each takes its largest element, and what grades it: `fine` is a local size,
and `layers` those of a geometric mesh around the marked corners."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import csg, meshing
from netgen.geom2d import SplineGeometry
from ngsolve.meshes import MakeStructured2DMesh

Point = tuple[float, float]
SQUARE: list[Point] = [(0, 0), (1, 0), (1, 1), (0, 1)]
PEAKS = [((0.21, 0.33), 1e3), ((0.72, 0.77), 4e3), ((0.58, 0.19), 1e4)]
HOLES = [((i + 0.5) / 6, (j + 0.5) / 6, (-1) ** j) for i, j in product(range(6), repeat=2)]


def polygon(points: Sequence[Point], names: Any = None, corners: Any = ()) -> Any:
    """Its sides have `names`, or are all `wall`. `corners` are the indices to grade towards."""
    shape = SplineGeometry()
    for index, point in enumerate(points):
        shape.AppendPoint(*point, hpref=int(index in corners))
    for index, name in enumerate(names or ["wall"] * len(points)):
        shape.Append(["line", index, (index + 1) % len(points)], bc=name)
    return shape


def generate(shape: Any, size: float, local: Any = (), layers: int = 0, **options: Any) -> Any:
    """`local` has a point and the size there, for each place to refine."""
    ratio = options.pop("ratio", 0.15)
    parameters = meshing.MeshingParameters(maxh=size, **options)
    for point, own in local:
        parameters.RestrictH(*[*point, 0][:3], h=own)
    mesh = ng.Mesh(shape.GenerateMesh(mp=parameters))
    if layers:
        mesh.RefineHP(layers, ratio)
    return mesh


def peaks(size: float, fine: float = 0, reach: float = 0, grading: float = 0.3) -> Any:
    """Elements of `fine` widths of each peak, within `reach` widths of it."""
    offsets: Any = np.arange(-reach, reach + 1e-9, max(fine / 2, 1e-9)) if fine else []
    disk = [(a, b) for a, b in product(offsets, repeat=2) if np.hypot(a, b) <= reach]
    local = [
        ((x + a * k**-0.5, y + b * k**-0.5), fine * k**-0.5) for (x, y), k in PEAKS for a, b in disk
    ]
    return generate(polygon(SQUARE), size, local, grading=grading)


def front(size: float, fine: float = 0, grading: float = 0.3) -> Any:
    """Elements of size `fine` along the front."""
    angles = np.linspace(0.072, np.pi / 2 - 0.072, int(2 / fine) if fine else 0)
    local = [((0.7 * np.cos(a) - 0.05, 0.7 * np.sin(a) - 0.05), fine) for a in angles]
    return generate(polygon(SQUARE), size, local, grading=grading)


def perforated(size: float, fine: float = 1, grading: float = 0.3) -> Any:
    """Elements of size `fine` on the holes."""
    shape = polygon(SQUARE)
    for x, y, _ in HOLES:
        shape.AddCircle((x, y), 0.04, leftdomain=0, rightdomain=1, bc="wall", maxh=fine)
    return generate(shape, size, grading=grading, curvaturesafety=0.3)


def notch(size: float, **grading: Any) -> Any:
    """Graded towards the re-entrant corner."""
    points = [(0, 0), (0.43, 0), (0.43, 0.37), (1, 0.37), (1, 1), (0, 1)]
    return generate(polygon(points, corners=[2]), size, **grading)


def grid(size: float, quads: bool = False) -> Any:
    """The unit square in equal cells."""
    mesh = MakeStructured2DMesh(quads=quads, nx=round(1 / size), ny=round(1 / size))
    for index in range(4):
        mesh.ngmesh.SetBCName(index, "wall")
    return ng.Mesh(mesh.ngmesh)


def beam(size: float, **grading: Any) -> Any:
    """Graded towards the ends of the clamped side."""
    points, names = [(0, 0), (1, 0), (1, 0.25), (0, 0.25)], ["free", "free", "free", "wall"]
    return generate(polygon(points, names, [0, 3]), size, **grading)


def cavity(size: float, **grading: Any) -> Any:
    """Graded towards the ends of the lid."""
    return generate(polygon(SQUARE, ["wall", "wall", "inflow", "wall"], [2, 3]), size, **grading)


def cube(size: float, local: Any = (), hole: float = 0, **options: Any) -> Any:
    """The unit cube, less a ball with elements of size `hole`."""
    solid, shape = csg.OrthoBrick(csg.Pnt(0, 0, 0), csg.Pnt(1, 1, 1)), csg.CSGeometry()
    if hole:
        solid = solid - csg.Sphere(csg.Pnt(0.4, 0.45, 0.55), 0.2).maxh(hole)
    shape.Add(solid.bc("wall"))
    return generate(shape, size, local, curvaturesafety=0.5, optsteps3d=1, **options)


def peak_3d(size: float, fine: float = 0, reach: float = 0, grading: float = 0.3) -> Any:
    """Elements of size `fine` within `reach` of the peak."""
    offsets: Any = np.arange(-reach, reach + 1e-9, fine / 2) if fine else []
    ball = [np.array(own) for own in product(offsets, repeat=3) if np.linalg.norm(own) <= reach]
    return cube(size, [(own + (0.37, 0.58, 0.44), fine) for own in ball], grading=grading)


def inclusion(size: float, fine: float = 1, grading: float = 0.3) -> Any:
    """Elements of size `fine` on the disk's rim."""
    shape = polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    shape.AddCircle((0, 0), 0.4, leftdomain=2, rightdomain=1, bc="rim", maxh=fine)
    shape.SetMaterial(1, "plate")
    shape.SetMaterial(2, "disk")
    return generate(shape, size, grading=grading, curvaturesafety=0.5)


def disk(size: float, **grading: Any) -> Any:
    """In two halves, so that the source is a vertex to grade towards."""
    shape = SplineGeometry()
    for point in [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]:
        shape.AppendPoint(*point)
    source = shape.AppendPoint(0.37, 0, hpref=1)
    for first in (0, 2, 4, 6):
        arc = ["spline3", first, first + 1, (first + 2) % 8]
        shape.Append(arc, leftdomain=1 + first // 4, bc="wall")
    for ends in [(4, source), (source, 0)]:
        shape.Append(["line", *ends], leftdomain=1, rightdomain=2, bc="seam")
    return generate(shape, size, curvaturesafety=0.5, **grading)


def roof(size: float, fine: float = 1, **grading: Any) -> Any:
    """Graded towards the corners of the materials, with elements of size `fine` in the metal."""
    points: list[Point] = [
        (0, 0),
        (500, 0),
        (500, 1.5),
        (500, 41.5),
        (500, 47.5),
        (0, 47.5),
        (0, 41.5),
    ]
    points += [(0, 36.5), (1.5, 1.5), (1.5, 35), (15, 35), (15, 36.5), (15, 41.5)]
    shape = SplineGeometry()
    for index, (x, y) in enumerate(points):
        shape.AppendPoint(x / 1e3, y / 1e3, hpref=int(index >= 8))
    names = {(0, 1): "bottom", (4, 5): "top"}
    rim = [(k, (k + 1) % 8, left, 0) for k, left in enumerate([1, 1, 2, 3, 3, 3, 4, 1])]
    seams = [(2, 8, 1, 2), (8, 9, 1, 2), (9, 10, 1, 2), (10, 11, 1, 2), (11, 7, 1, 4)]
    for a, b, left, right in [*rim, *seams, (11, 12, 4, 2), (6, 12, 3, 4), (12, 3, 3, 2)]:
        name = names.get((a, b), "other")
        shape.Append(["line", a, b], leftdomain=left, rightdomain=right, bc=name)
    for index, name in enumerate(["aluminium", "foam", "concrete", "wood"]):
        shape.SetMaterial(index + 1, name)
    shape.SetDomainMaxH(1, fine)
    return generate(shape, size, **grading)


def ring(size: float, fine: float = 1, grading: float = 0.3) -> Any:
    """With elements of size `fine` where the stress is wanted."""
    shape = SplineGeometry()
    for point in [(2, 0), (3.25, 0), (3.25, 2.75), (0, 2.75), (0, 1), (2, 1)]:
        shape.AppendPoint(*point)
    shape.Append(["line", 0, 1], bc="bottom")
    shape.Append(["spline3", 1, 2, 3], bc="outer")
    shape.Append(["line", 3, 4], bc="left")
    shape.Append(["spline3", 4, 5, 0], bc="inner")
    return generate(shape, size, [((2, 0), fine)], grading=grading, curvaturesafety=0.5)


def channel(size: float, fine: float = 1, grading: float = 0.3) -> Any:
    """With elements of size `fine` on the cylinder."""
    points = [(0, 0), (2.2, 0), (2.2, 0.41), (0, 0.41)]
    shape = polygon(points, ["wall", "outlet", "wall", "inflow"])
    shape.AddCircle((0.2, 0.2), 0.05, leftdomain=0, rightdomain=1, bc="cylinder", maxh=fine)
    return generate(shape, size, grading=grading, curvaturesafety=0.5)


def l_shape(size: float, **grading: Any) -> Any:
    """Graded towards the re-entrant corner."""
    points: list[Point] = [(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)]
    return generate(polygon(points, corners=[2]), size, **grading)
