"""What the absorbing sides reflect: a box's traces against those of a larger box.

Both boxes have the same bricks, so the mesh's own error cancels. The medium is a grid with one
sample for each brick, which the larger box continues outwards from its edge.
"""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .runs import Array, Lab, Run, Settings, misfit

CASE = """
[medium]
density = "gardner"
velocity = {{ file = "{grid}", spacing = {spacing}, origin = {origin} }}

[boundary]
zmin = "{top}"

[[source]]
position = {source}
frequency = {frequency}

[receivers]
points = {receivers}
interval = {interval}

# Balls would shrink next to a side, and differ from those of the larger box.
[solver]
spread = 0

[time]
end = {end}
"""

REFERENCE_ORDER = 8


@dataclass
class Box:
    name: str
    velocity: Array  # [x, y, z], in m/s
    brick: float
    source: list[float]
    frequency: float
    end: float
    margin: int  # the larger box's further bricks beyond each absorbing side
    top: str = "free"

    def receivers(self) -> Array:
        """48 points throughout the box, none on a face of the mesh."""
        shares = [(0.04, 0.36, 0.66, 0.96), (0.07, 0.35, 0.68, 0.93), (0.055, 0.47, 0.91)]
        lattice = np.stack(np.meshgrid(*shares), axis=-1).reshape(-1, 3)
        return lattice * self.velocity.shape * self.brick

    def case(self, lab: Lab) -> str:
        grid = f"grid-{zlib.crc32(self.velocity.tobytes()):08x}.npy"
        np.save(lab.path(grid), self.velocity)
        derived = {
            "grid": grid,
            "spacing": [self.brick] * 3,
            "origin": [self.brick / 2] * 3,
            "receivers": self.receivers().round(3).tolist(),
            "interval": 0.05 / self.frequency,
        }
        return CASE.format(**vars(self), **derived)

    def mesh(self, margin: int = 0) -> Settings:
        low = -np.array([margin, margin, 0 if self.top == "free" else margin])
        high = np.array(self.velocity.shape) + margin
        return {
            "mesh.min": (low * self.brick).tolist(),
            "mesh.max": (high * self.brick).tolist(),
            "mesh.cells": (high - low).tolist(),
        }

    def echo(self, lab: Lab, settings: Settings) -> float:
        """The relative error of all traces together, with these settings of the boundary."""
        case = self.case(lab)
        larger = lab.run(case, self.mesh(self.margin) | {"boundary.order": REFERENCE_ORDER})
        own = lab.run(case, self.mesh() | settings)
        return misfit(own.dataset("pressure"), larger.dataset("pressure"))


def seam_window(file: Path, brick: float = 750.0) -> Box:
    """x = 10..22 km and z = 0..6 km of the SEAM section seam100.hh, extruded over 6 km of y.

    Salt meets three sides and the bottom. The samples are 80 by 125 m at SEAM's scale.
    """
    samples = file.read_bytes().split(b"\x0c\x0c\x04", 1)[1]
    section = np.frombuffer(samples, "<f4").reshape(438, 121)
    # The brick that each of the window's samples falls in.
    column, row = np.arange(150) * 80 // brick, np.arange(48) * 125 // brick
    window = section[125:275, :48]
    means = [
        [window[column == i][:, row == k].mean() for k in np.unique(row)] for i in np.unique(column)
    ]
    velocity = np.repeat(np.array(means)[:, None, :], len(means[0]), axis=1)
    return Box("SEAM window", velocity, brick, [3100, 2300, 560], 0.4, 15.75, margin=6)


def layered(name: str, bricks: tuple[int, int, int], speeds: list[float], top: str) -> Box:
    """Flat layers of equal thickness and a source near the top, for as long as three crossings."""
    depth = bricks[2]
    column = np.array(speeds)[np.arange(depth) * len(speeds) // depth]
    velocity = np.broadcast_to(column, bricks).astype(float)
    source = [130.0 + 10 * bricks[0], 42.0 * bricks[1], 130.0]
    end = round(1 + 3 * 100 * max(bricks) / velocity.mean(), 1)
    return Box(name, velocity, 100.0, source, 3.0, end, margin=3, top=top)


def shapes() -> list[Box]:
    """Boxes of bricks of 100 m, from a cube to a bar whose waves graze its sides."""
    ramp = [1500.0, 3000.0, 4500.0]
    return [
        layered("Cube, two layers", (6, 6, 6), [1500.0, 4500.0], "free"),
        layered("Slab, three layers", (10, 10, 3), ramp, "free"),
        layered("Strip, three layers", (16, 3, 6), ramp, "free"),
        layered("Bar, uniform", (24, 3, 3), [1500.0], "absorbing"),
    ]


def long_run(lab: Lab, file: Path, scheme: str, steps: int) -> tuple[Run, Array]:
    """Runs a small mesh of the SEAM window in f32, for this many of its finest steps.

    Returns the largest pressure in each hundredth of the run, as a part of the peak.
    """
    box = replace(seam_window(file, 2000.0), frequency=0.15)
    case, settings = box.case(lab), box.mesh() | {"time.scheme": scheme, "solver.precision": "f32"}
    step = lab.run(case, settings).summary()["time_step"]
    run = lab.run(case, settings | {"time.end": steps * step})
    largest = np.abs(run.dataset("pressure")).max(axis=0)
    return run, np.array([part.max() for part in np.array_split(largest, 100)]) / largest.max()
