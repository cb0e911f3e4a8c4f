"""The paper's validation: the cubes of configs/, on a Gmsh mesh."""

from dataclasses import dataclass

import numpy as np

from . import meshes
from .runs import ROOT, Array, Lab, Run, boundary

CASES = ["centre", "offset", "centre-free", "offset-free"]
ORDERS = [0, 2, 4, 6, 8, 10, 12]
# With this cell size Gmsh makes about as many cells as the paper's 70,895.
SIZE = 0.0405
END = 5.0
# The exact field is singular until the source is silent.
SILENT = 0.98


@dataclass
class Series:
    """Runs on one mesh."""

    lab: Lab
    size: float = SIZE
    end: float = END

    def run(self, case: str, condition: str, order: int) -> Run:
        text = (ROOT / f"configs/cube-{case}.toml").read_text()
        # The conditions are the same at order 0.
        settings = boundary(condition if order else "paper", order)
        settings["mesh.file"] = meshes.cube(self.lab, self.size)
        return self.lab.run(text, settings | ({"time.end": self.end} if self.end != END else {}))


def first_dip(time: Array, error: Array) -> str:
    """The first minimum after the source is silent, and its time."""
    falls = np.diff(error) < 0
    dips = 1 + np.flatnonzero(falls[:-1] & ~falls[1:] & (time[:-2] > SILENT))
    return f"{error[dips[0]]:.1e} at {time[dips[0]]:.2f}" if len(dips) else "none"


def plane_wave_echo() -> float:
    """The error at order 0 if each ray from the centre were reflected once, as a plane wave."""
    across = (np.arange(200) + 0.5) / 200
    cosine = 1 / np.sqrt(1 + across[:, None] ** 2 + across**2)
    # A patch of a side covers a solid angle of its area times the cosine cubed.
    return float(np.sqrt(np.average(((1 - cosine) / (1 + cosine)) ** 2, weights=cosine**3)))
