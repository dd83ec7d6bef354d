"""NGSolve's fastest settings that meet each target, from a search that knew the error.

Beside `degree`, they are the arguments of the case's mesh. Small changes can miss the target, or
meet it by chance: these are figures that a user reaches only with the answer in hand.
"""

from typing import Any

Settings = dict[str, Any]

TUNED: dict[str, Settings] = {
    "peaks": {"degree": 15, "size": 0.19, "fine": 1.7, "reach": 3.2, "grading": 0.47},
    "front": {"degree": 10, "size": 0.7, "fine": 0.0075, "grading": 0.53},
    "perforated": {"degree": 10, "size": 0.28, "fine": 0.039, "grading": 0.5},
    "notch": {"degree": 9, "size": 0.16, "layers": 4, "ratio": 0.23},
    "short-waves": {"degree": 17, "size": 0.048},
    "cantilever": {"degree": 5, "size": 0.38, "layers": 3, "ratio": 0.22},
    "lid": {"degree": 6, "size": 0.21, "layers": 3, "ratio": 0.38},
    "lid-1000": {"degree": 7, "size": 0.21, "layers": 4, "ratio": 0.2},
    "cavity-3d": {"degree": 6, "size": 0.35, "hole": 0.15, "grading": 0.75},
    "peak-3d": {"degree": 6, "size": 0.4, "fine": 0.08, "reach": 0.1, "grading": 0.6},
    "inclusion": {"degree": 11, "size": 0.35, "fine": 0.52, "grading": 0.56},
    "point-source": {"degree": 11, "size": 0.32, "layers": 6, "ratio": 0.26},
    "thermal-bridge": {"degree": 6, "size": 0.032, "fine": 0.046, "layers": 2, "ratio": 0.22},
    "nafems-le1": {"degree": 9, "size": 2.3, "fine": 0.26, "grading": 0.93},
    "cylinder": {"degree": 9, "size": 0.34, "fine": 0.018, "grading": 0.49},
    "l-drum": {"degree": 6, "size": 0.31, "layers": 4, "ratio": 0.18},
}

# Where the adaptive loop starts, and the `share` of the largest indicator from which it refines.
# A round wall needs about eight elements from the start, or Netgen curves it wrongly for good.
COARSE: dict[str, Settings] = {
    "peaks": {"degree": 8, "size": 0.15, "share": 0.001},
    "front": {"degree": 10, "size": 0.3, "share": 0.02},
    "perforated": {"degree": 10, "size": 0.5, "share": 0.05, "fine": 0.039, "grading": 0.6},
    "notch": {"degree": 7, "size": 0.3, "share": 0.1},
    "short-waves": {"degree": 18, "size": 0.2, "share": 0},
    "cantilever": {"degree": 4, "size": 0.3, "share": 0.1},
    "lid": {"degree": 6, "size": 0.3, "share": 0.25},
    "lid-1000": {"degree": 7, "size": 0.25, "share": 0.25},
    "cavity-3d": {"degree": 6, "size": 0.35, "share": 0.1, "hole": 0.15, "grading": 0.75},
    "peak-3d": {"degree": 5, "size": 0.4, "share": 0.25},
    "inclusion": {"degree": 13, "size": 0.6, "share": 0.05, "fine": 0.35},
    "point-source": {"degree": 8, "size": 0.6, "share": 0.001},
    "thermal-bridge": {"degree": 4, "size": 0.1, "share": 0.05},
    "nafems-le1": {"degree": 7, "size": 1.5, "share": 0.05},
    "cylinder": {"degree": 8, "size": 0.3, "share": 0.05, "fine": 0.04, "grading": 0.5},
    "l-drum": {"degree": 6, "size": 0.6, "share": 0.01},
}
