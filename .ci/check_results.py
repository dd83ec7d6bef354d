"""Reads what the program in docs/results.md writes, with outside tools. Argument: its folder."""

import sys
from pathlib import Path

import numpy as np
from PIL import Image
from vtk import vtkUnstructuredGridReader
from vtk.util.numpy_support import vtk_to_numpy


def check_values(points: np.ndarray, values: np.ndarray) -> None:
    """The readings are of sin(πx) exp(−0.3π²t), with 1% noise."""
    exact = np.sin(np.pi * points[:, 0]) * np.exp(-0.3 * np.pi**2 * points[:, 1])
    assert len(values) > 200 and np.abs(values - exact).max() < 5e-3


def main() -> None:
    """Checks the table, the mesh and the picture."""
    folder = Path(sys.argv[1])
    table = np.loadtxt(folder / "rod.csv", delimiter=",", skiprows=1)
    check_values(table, table[:, 2])
    assert np.array_equal(np.load(folder / "rod.npy"), table)
    reader = vtkUnstructuredGridReader()
    reader.SetFileName(str(folder / "rod.vtk"))
    reader.ReadAllScalarsOn()
    reader.Update()
    mesh = reader.GetOutput()
    points, fields = vtk_to_numpy(mesh.GetPoints().GetData()), mesh.GetPointData()
    check_values(points, vtk_to_numpy(fields.GetArray("u")))
    # Viridis turns from violet at 0 to yellow at 1, which the rod has in its middle at t = 0.
    pixels = np.asarray(Image.open(folder / "rod.png").convert("RGB")).astype(int)
    left = pixels[:, : pixels.shape[1] * 3 // 4]
    rows, columns = np.nonzero((left[..., 0] > 230) & (left[..., 1] > 200) & (left[..., 2] < 60))
    assert rows.mean() > 0.8 * len(pixels) and 0.35 < columns.mean() / pixels.shape[1] < 0.55
    print("the table, the mesh and the picture hold the solution")


if __name__ == "__main__":
    main()
