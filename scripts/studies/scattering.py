"""Two cases that are not uniform and still have exact solutions."""

from dataclasses import dataclass

import numpy as np

from . import exact, meshes
from .runs import Array, Lab, Run, Settings

FREQUENCY = 1.0
RADIUS = 0.4

# The receivers go round from the lit side into the shadow.
SPHERE = f"""
medium = {{ velocity = 1, density = 1 }}
boundary.other = "rigid"
source = [{{ position = [0.8, 0.03, 0.02], frequency = {FREQUENCY} }}]
receivers.points = [
    [0.5, 0.4, 0.1], [0.1, 0.6, -0.2], [0, -0.3, 0.9], [-0.45, 0.4, 0.1], [-0.6, 0, 0],
]
receivers.interval = 0.025
time.end = 5.5
"""

# Two receivers record the reflection, the second of them beyond the critical angle, and two the
# transmitted wave. The interface crosses four absorbing sides.
LAYERS = f"""
mesh = {{ min = [-1, -0.6, -0.8], max = [1, 0.6, 0.6] }}
medium = {{ velocity = 1, density = 1, layer = [{{ top = 0, velocity = 2, density = 1.5 }}] }}
source = [{{ position = [-0.53, 0.04, -0.33], frequency = {FREQUENCY} }}]
receivers.points = [[-0.45, 0.5, -0.7], [0.9, 0.1, -0.15], [-0.3, -0.1, 0.5], [0.85, 0.45, 0.3]]
receivers.interval = 0.025
time.end = 4.5
"""


@dataclass
class Comparison:
    """Traces as [receiver, time]: the solver's, the exact ones, and those with no scatterer."""

    receivers: Array
    time: Array
    computed: Array
    exact: Array
    unscattered: Array


def geometry(run: Run) -> tuple[Array, float, Array, Array]:
    """The first arguments of each exact solution."""
    source = run.dataset("source_position")[0]
    return run.dataset("time"), FREQUENCY, source, run.dataset("position")


def compare(run: Run, expected: Array) -> Comparison:
    time, _, _, receivers = shot = geometry(run)
    return Comparison(receivers, time, run.dataset("pressure"), expected, exact.unbounded(*shot, 1))


def rigid_sphere(lab: Lab, size_on_sphere: float) -> Comparison:
    mesh = meshes.box_around_sphere(lab, RADIUS, 0.28, size_on_sphere)
    run = lab.run(SPHERE, {"mesh.file": mesh, "solver.degree": 4})
    return compare(run, exact.rigid_sphere(*geometry(run), RADIUS))


def two_layers(lab: Lab, settings: Settings, graded: bool = False) -> Comparison:
    run = lab.run(LAYERS, settings if graded else {"mesh.cells": [10, 6, 7]} | settings)
    return compare(run, exact.two_layers(*geometry(run), np.array([1, 2]), np.array([1, 1.5])))
