"""The cases for NGSolve, stated as in the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import element_forms as forms
import element_meshes as meshes
import ngsolve as ng
import numpy as np
from ngsolve import x, y, z
from scipy.special import j0


@dataclass(frozen=True)
class Case:
    """The error is that of `exact` at our own test points, or the worst of the `numbers`.

    Each of those is a reference and how many times the target it may miss by.
    """

    name: str
    target: float
    mesh: Callable[..., Any]
    solve: Callable[..., forms.Field]
    numbers: tuple[tuple[float, float], ...] = ()
    exact: Any = None
    nu: float | None = None
    curved: bool = False
    nonlinear: bool = False


def distance(*centre: float) -> Any:
    """From a point in the plane or in space."""
    return ng.sqrt(sum((own - at) * (own - at) for own, at in zip((x, y, z), centre, strict=False)))


def gaussians(peaks: Any) -> tuple[Any, Any]:
    """A sum of peaks, each a centre and a sharpness, and minus its Laplacian."""
    u, source = ng.CF(0), ng.CF(0)
    for centre, a in peaks:
        exponent = a * sum((p - c) * (p - c) for p, c in zip((x, y, z), centre, strict=False))
        u += ng.exp(-exponent)
        source += a * (2 * len(centre) - 4 * exponent) * ng.exp(-exponent)
    return u, source


def bessel(argument: Any) -> Any:
    """J₀ by Hankel's series, which has 14 digits from 45 on, as on all of our boundary."""
    term, total = ng.CF(1), ng.CF(0)
    for k in range(10):
        total += term * ng.cos(argument - np.pi / 4 - k * np.pi / 2)
        term = term * (2 * k + 1) ** 2 / (8 * (k + 1) * argument)
    return total * ng.sqrt(2 / (np.pi * argument))


def waves(points: Any) -> Any:
    """The same function everywhere, from SciPy."""
    return j0(150 * np.linalg.norm(points - (0.3, 0.4), axis=1))


def exactly(*references: float) -> tuple[tuple[float, float], ...]:
    """References that have to be met within the target itself."""
    return tuple((reference, 1.0) for reference in references)


PEAKS, PEAK_3D = gaussians(meshes.PEAKS), gaussians([((0.37, 0.58, 0.44), 200)])
RADIUS = distance(-0.05, -0.05)
STEEPNESS = 100 / (1 + 1e4 * (RADIUS - 0.7) * (RADIUS - 0.7))
FRONT = ng.atan(100 * (RADIUS - 0.7)), STEEPNESS * (200 * (RADIUS - 0.7) * STEEPNESS - 1 / RADIUS)
HOLES = sum(sign * ng.log(distance(a, b)) for a, b, sign in meshes.HOLES)
ACROSS, UP = x - 0.43, (y - 0.37) / 2
ANGLE = ng.atan2(-UP - ACROSS, UP - ACROSS) + 0.75 * np.pi
NOTCH = (ACROSS * ACROSS + UP * UP) ** (1 / 3) * ng.sin(2 / 3 * ANGLE)
POLE = 1 / distance(0.4, 0.45, 0.55)
SQUARES = 0.16 / (x * x + y * y)
INCLUSION = ng.IfPos(SQUARES - 1, 2 * x / 1001, x * (1 - SQUARES * 999 / 1001))
GREEN = ng.log(0.37 * distance(1 / 0.37, 0) / distance(0.37, 0)) / (2 * np.pi)
EIGENVALUES = [9.639723844, 15.1972519265, 19.7392088022, 29.5214811142, 31.9126359589]
EIGENVALUES += [41.4745099, 44.9484878, 49.348022, 49.348022]
STRETCH, WAVES = ng.CF((1, 0, 0, 4), dims=(2, 2)), bessel(150 * distance(0.3, 0.4))
SLOW, FAST = forms.lid([1e-2], 0.4581), forms.lid([1e-2, 2.5e-3, 1e-3], 0.1717)
CONTRAST = forms.scalar(INCLUSION, None, {"plate": 1, "disk": 1000})
ROOF = exactly(9.491448, 7.064168, 16.767171, 18.333665)
FORCES = ((5.57953523384, 1.0), (0.010618948146, 100.0), (0.11752016697, 1.0))

PLANE = [
    Case("peaks", 1e-9, meshes.peaks, forms.scalar(*PEAKS), exact=PEAKS[0]),
    Case("front", 1e-8, meshes.front, forms.scalar(*FRONT), exact=FRONT[0]),
    Case("perforated", 1e-8, meshes.perforated, forms.scalar(HOLES), exact=HOLES, curved=True),
    Case("notch", 1e-7, meshes.notch, forms.scalar(NOTCH, None, STRETCH), exact=NOTCH),
    Case("short-waves", 1e-9, meshes.grid, forms.scalar(WAVES, wave=150), exact=waves),
    Case("cantilever", 1e-5, meshes.beam, forms.cantilever, exactly(-7.84417e-6)),
    Case("lid", 1e-5, meshes.cavity, SLOW, exactly(-0.2140424), nonlinear=True),
    Case("lid", 1e-4, meshes.cavity, FAST, exactly(-0.3885698), nonlinear=True, nu=1000),
]
SPACE = [
    Case("cavity-3d", 1e-4, meshes.cube, forms.scalar(POLE), exact=POLE, curved=True),
    Case("peak-3d", 1e-4, meshes.peak_3d, forms.scalar(*PEAK_3D), exact=PEAK_3D[0]),
]
ENGINEERING = [
    Case("inclusion", 1e-9, meshes.inclusion, CONTRAST, exact=INCLUSION, curved=True),
    Case("point-source", 1e-7, meshes.disk, forms.point_source, exact=GREEN, curved=True),
    Case("thermal-bridge", 1e-5, meshes.roof, forms.bridge, ROOF),
    Case("nafems-le1", 1e-5, meshes.ring, forms.membrane, exactly(92.6582), curved=True),
    Case("cylinder", 1e-5, meshes.channel, forms.cylinder, FORCES, curved=True, nonlinear=True),
    Case("l-drum", 1e-7, meshes.l_shape, forms.drum, exactly(*EIGENVALUES)),
]
