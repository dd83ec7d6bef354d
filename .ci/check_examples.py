"""Reads what the examples write with outside tools. Arguments: their folder, and a scratch one."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np
import scipy.io

EXAMPLES, SCRATCH = (Path(argument) for argument in sys.argv[1:3])
FIXTURES = Path("crates/shallow-net/tests/fixtures")


def run(status: int, name: str, *arguments: str | Path) -> str:
    """An example's output, or its message for bad input. A pipe must show no progress."""
    command = [str(EXAMPLES / name), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == status and bool(result.stderr) == (status == 2), result
    return result.stdout + result.stderr


def manual_evaluate() -> Any:
    """The function that the manual gives for evaluating a model."""
    names: dict[str, Any] = {}
    for code in re.findall(r"```python\n(.*?)```", Path("docs/model-format.md").read_text(), re.S):
        exec(code, names)
    return names["evaluate"]


def check_files(case: str, cell_type: str | None, *flags: str) -> None:
    """The table, the model, the mesh and the pictures of one solve agree with each other."""
    folder, evaluate = SCRATCH / case, manual_evaluate()
    report = json.loads(run(0, "solve", case, "--json", "--out", folder, *flags))
    model = json.loads((folder / "model.json").read_text())
    table = np.loadtxt(folder / "solution.csv", delimiter=",", skiprows=1)
    axes = len(model["lower"])
    assert report["solved"] and len(table) >= 1000
    # Output weights cancel, so round-off goes with their sizes and not with the solution's.
    weights = max(np.abs(network["outputs"]).sum() for network in model["networks"])
    slack = 100 * np.finfo(float).eps * (1 + weights)
    for row in table[:50]:
        assert np.allclose(evaluate(model, row[:axes]), row[axes:], rtol=0, atol=slack), case
    if cell_type:
        mesh = meshio.read(folder / "solution.vtk")
        assert mesh.cells[0].type == cell_type
        for point, value in zip(mesh.points[::97], mesh.point_data["u"][::97], strict=True):
            assert np.allclose(evaluate(model, point[:axes])[0], value, rtol=0, atol=slack), case
    flaws = "residual" if case == "cantilever" else "error"  # It has no reference.
    for picture in ("solution", flaws, "convergence"):
        ElementTree.parse(folder / f"{picture}.svg")


def check_series() -> None:
    """Each file of a series has the model's values at its time."""
    folder, evaluate = SCRATCH / "heat2d-ms", manual_evaluate()
    run(0, "solve", "heat2d-ms", "--tol", "1e-3", "--out", folder)
    model = json.loads((folder / "model.json").read_text())
    for entry in json.loads((folder / "time.vtk.series").read_text())["files"][::5]:
        mesh = meshio.read(folder / entry["name"])
        for point, value in zip(mesh.points[::997], mesh.point_data["u"][::997], strict=True):
            assert np.allclose(evaluate(model, np.append(point[:2], entry["time"]))[0], value)


def main() -> None:
    """Checks files, exit statuses and messages."""
    check_files("helmholtz-hole", "quad")
    check_files("l-shape", "quad")
    check_files("burgers", "quad", "--nu", "0.01", "--tol", "1e-4")
    check_files("notch", "quad")
    check_files("cantilever", "quad")
    check_files("cavity-3d", None)
    check_files("perforated", "quad", "--tol", "1e-4")
    assert json.loads((SCRATCH / "perforated" / "model.json").read_text())["cuts"], "no tree"
    lid = json.loads(run(0, "solve", "lid", "--tol", "1e-3", "--json", "--out", SCRATCH / "lid"))
    assert lid["quantities"] and lid["leaves"] > 1 and lid["reason"] is None
    check_series()
    check_files("boundary-layer", None)
    check_files("helmholtz-1d", None, "--method", "mlm", "--tol", "1e-3")
    quench = json.loads((FIXTURES / "version-1-quench.json").read_text())
    assert abs(manual_evaluate()(quench, np.array([0.01, 1e-4]))[0] - 0.5205) < 1e-3  # erf(½)

    narrow = json.loads(run(1, "solve", "--width", "8", "--json"))
    assert not narrow["solved"] and narrow["reason"]
    assert "poisson-1d" in run(2, "solve", "no-such-case")
    assert "width" in run(2, "solve", "--width", "0")
    assert "no parameter" in run(2, "solve", "beam", "--nu", "2")
    assert "burgers" in run(0, "solve", "--list")
    assert len(json.loads(run(0, "paper", "--quick", "--only", "liouville-2d", "--json"))) == 5
    run(0, "coarsen", "examples/data/poisson.mtx", "--out", SCRATCH / "coarsen")
    assert (SCRATCH / "coarsen/split.txt").read_text().count("1") == 32
    weights = scipy.io.mmread(SCRATCH / "coarsen/P.mtx")
    assert weights.shape[1] == 32 and weights.max() == 1 and weights.min() == 0
    assert "line 1" in run(2, "coarsen", "examples/data/temperatures.csv")
    assert "header" in run(2, "inverse", "examples/data/poisson.mtx")
    print("the examples' files, statuses and messages hold")


if __name__ == "__main__":
    main()
