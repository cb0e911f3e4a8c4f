"""The error that a mesh of cubic bricks gives a Ricker pulse on its way, against the offset.

A plane wave runs down a rigid tube that is one brick thin, so long offsets cost little. The
walls are mirrors: the wave is that of an unbounded mesh, without its spreading. Lengths are in
shortest wavelengths, which are those at 2.5 times the peak frequency, and the speed is 1.
"""

from dataclasses import dataclass
from itertools import product

import meshio
import numpy as np
from scipy import special

from .exact import ricker
from .runs import SIDES, Array, Lab, Run, Settings, misfit

FREQUENCY = 1 / 2.5
OFFSETS = [3, 10, 30, 100]
# How much of a trace is compared after the pulse's peak, and how far the tube's ends keep away.
CODA, CLEARANCE = 5.0, 5.0

POINTS_PER_WAVELENGTH = {
    1: [4, 6, 12],
    2: [3, 4, 6, 8, 12],
    3: [3, 4, 5, 6, 8, 12],
    4: [3, 4, 5, 6, 8],
    5: [3, 4, 5, 6, 8],
    6: [3, 4, 5, 6, 8],
}


@dataclass
class Tube:
    mesh: Settings
    axis: Array
    # The triangles in which a plane across the tube cuts cells, as [triangle, corner, axis].
    section: Array


def along_an_axis(brick: float) -> Tube:
    behind, ahead = np.ceil(np.array([CLEARANCE, OFFSETS[-1] + CLEARANCE]) / brick)
    mesh = {
        "mesh.min": [-behind * brick, 0, 0],
        "mesh.max": [ahead * brick, brick, brick],
        "mesh.cells": [int(behind + ahead), 1, 1],
    }
    section = [[[0, 0, 0], [0, 1, 0], [0, 1, 1]], [[0, 0, 0], [0, 0, 1], [0, 1, 1]]]
    return Tube(mesh, np.array([1, 0, 0]), brick * np.array(section))


def along_the_diagonal(lab: Lab, brick: float) -> Tube:
    """The direction in which the cells are longest.

    On a path of steps along x, y, z, x, ..., any four vertices in a row make one of the bricks'
    cells, and these cells fill a triangular prism.
    """
    behind, ahead = np.ceil(np.array([CLEARANCE, OFFSETS[-1] + CLEARANCE]) * 3**0.5 / brick) + 3
    path = brick * ((np.arange(-behind, ahead)[:, None] + [2, 1, 0]) // 3)
    cells = np.arange(len(path) - 3)[:, None] + np.arange(4)
    file = lab.path(f"diagonal-{brick:.5f}.msh")
    tags = {f"gmsh:{kind}": [np.ones(len(cells), int)] for kind in ("physical", "geometrical")}
    if not file.exists():
        meshio.Mesh(path, [("tetra", cells)], cell_data=tags).write(file, "gmsh22")
    section = [[[0, 0, 0], [3, 0, -3], corner] for corner in ([4, -2, -2], [2, 2, -4])]
    mesh = {"mesh.file": file.name, "boundary.other": "rigid"}
    return Tube(mesh, np.ones(3) / 3**0.5, brick / 6 * np.array(section))


def quadrature(triangles: Array, degree: int) -> tuple[Array, Array]:
    """Points and weights that integrate polynomials of this degree over each triangle."""
    count = degree // 2 + 1
    outwards = zip(*special.roots_sh_jacobi(count, 2, 2), strict=True)
    across = zip(*special.roots_sh_legendre(count), strict=True)
    rule = list(product(triangles, outwards, across))
    points = [a + u * (b - a + v * (c - b)) for (a, b, c), (u, _), (v, _) in rule]
    weights = [np.linalg.norm(np.cross(b - a, c - a)) * w * z for (a, b, c), (_, w), (_, z) in rule]
    return np.array(points), np.array(weights)


def send_pulse(lab: Lab, tube: Tube, degree: int) -> Run:
    # A sheet of sources emits half the integral of their wavelet.
    time = np.linspace(0, 3 / FREQUENCY, 301)
    slope = (ricker(time + 1e-6, FREQUENCY) - ricker(time - 1e-6, FREQUENCY)) / 2e-6
    if not lab.path("slope.txt").exists():
        np.savetxt(lab.path("slope.txt"), np.column_stack([time, 2 * slope]))
    case = "".join(
        f'[[source]]\nwavelet = "slope.txt"\nposition = {point.tolist()}\namplitude = {weight}\n'
        for point, weight in zip(*quadrature(tube.section, degree), strict=True)
    )
    # The error varies within a cell, so each offset has receivers all over one.
    random = np.random.default_rng(0)
    shares = random.dirichlet([1, 1, 1], (len(OFFSETS), 8, 2))
    across = np.einsum("ortc,tca->orta", shares, tube.section).reshape(len(OFFSETS), -1, 3)
    along = np.array(OFFSETS)[:, None] + np.linspace(-0.5, 0.5, across.shape[1])
    settings = {
        "medium.velocity": 1,
        "solver.degree": degree,
        # As points, the sources are a quadrature rule that is exact for the sheet.
        "solver.spread": 0,
        "receivers.points": (across + along[..., None] * tube.axis)
        .reshape(-1, 3)
        .round(6)
        .tolist(),
        "receivers.interval": 0.1,
        "time.end": OFFSETS[-1] + 1.5 / FREQUENCY + CODA,
    }
    return lab.run(case, settings | tube.mesh | {f"boundary.{side}": "rigid" for side in SIDES})


def errors(run: Run, tube: Tube) -> Array:
    """The relative trace error at each of OFFSETS."""
    since_arrival = run.dataset("time") - (run.dataset("position") @ tube.axis)[:, None]
    computed = run.dataset("pressure") * (since_arrival < 1.5 / FREQUENCY + CODA)
    expected = ricker(since_arrival, FREQUENCY)
    return misfit(computed.reshape(len(OFFSETS), -1), expected.reshape(len(OFFSETS), -1), axis=1)


def table_row(lab: Lab, degree: int, points: int) -> list[str]:
    """A row of the table in docs/choosing.md, from which `anechoic check` quotes."""
    brick = degree / points
    tubes = [along_an_axis(brick), along_the_diagonal(lab, brick)]
    runs = [send_pulse(lab, tube, degree) for tube in tubes]
    percent = 100 * np.sort([errors(*both) for both in zip(runs, tubes, strict=True)], axis=0)
    ranges = [f"{two_digits(low)} to {two_digits(high)}" for low, high in percent.T]
    unknowns = 4 * (degree + 1) * (degree + 2) * (degree + 3) / brick**3
    work = two_digits(unknowns / runs[0].summary()["time_step"] / 1e6)
    return [str(degree), str(points), *ranges, work]


def two_digits(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
