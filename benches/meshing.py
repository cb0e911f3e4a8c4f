#!/usr/bin/env python3
"""Measures how meshing under hills and over a sea floor grows from 1 to 10 million cells.

ANECHOIC names the binary (default: target/release/anechoic). The exit code is 1 if the time or
the memory of a cell grows by over 30 %.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from product import call

CASE = """\
mesh.min = [0, 0, -300]
mesh.max = [8000, 8000, 4000]
mesh.top = { file = "top.npy", spacing = [50, 50] }
medium.velocity = 1500
medium.layer = [{ top = { file = "floor.npy", spacing = [50, 50] }, velocity = 3000 }]
boundary.zmin = "free"
source = [{ position = [4000, 4000, 1000], frequency = 1 }]
time.end = 1
"""


def cost(folder: Path, frequency: float) -> tuple[float, float]:
    """The seconds and the bytes of a cell. The peak memory is that of the largest mesh so far."""
    start, mesh = time.perf_counter(), folder / "mesh.hdf"
    call(
        "mesh", folder / "case.toml", "-o", mesh, "--force", f"--set=mesh.max_frequency={frequency}"
    )
    seconds = time.perf_counter() - start
    peak = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    with h5py.File(mesh) as file:
        cells = int(file["VTKHDF/NumberOfCells"][0])
    print(f"{cells:,} cells in {seconds:.1f} s and {peak / 1e6:.0f} MB", flush=True)
    return seconds / cells, peak / cells


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder, (x, y) = Path(name), np.ogrid[0:8001:50, 0:8001:50]
        np.save(folder / "top.npy", 300 * np.sin(x / 700) * np.cos(y / 900))
        np.save(folder / "floor.npy", 1500 + 600 * np.sin((x + y) / 1500))
        (folder / "case.toml").write_text(CASE)
        small, large = cost(folder, 8), cost(folder, 8 * 10 ** (1 / 3))
    growth = np.divide(large, small)
    print(f"a cell's time grows by a factor of {growth[0]:.2f}, and its memory by {growth[1]:.2f}")
    return int(growth.max() > 1.3)


if __name__ == "__main__":
    sys.exit(main())
