"""When trapped waves grow: a seeded sweep over layers, contrasts, orders and shifts."""

import json
from dataclasses import dataclass

import numpy as np

from .runs import Lab, Settings

# A slow layer under a free surface, over a fast one that reaches the absorbing bottom.
CASE = """
mesh = { min = [0, 0, 0], max = [1, 0.25, 1.5], cells = [4, 1, 12] }
medium = { velocity = 1, density = 1 }
boundary = { zmin = "free", ymin = "rigid", ymax = "rigid" }
source = [{ position = [0.2, 0.1, 0.45], frequency = 0.7 }]
receivers = { points = [[0.9, 0.1, 0.4]], interval = 0.1 }
solver.degree = 2
time.end = 300
output.pictures = false
"""

BOUNDARIES: dict[str, Settings] = {
    "Default": {},
    "Order 3": {"boundary.order": 3},
    "Order 3, no shift": {"boundary.order": 3, "boundary.shift": 0},
    "Order 6, no shift": {"boundary.order": 6, "boundary.shift": 0},
}


@dataclass
class Outcome:
    warned: bool
    grew: bool


def layers(seed: int, ends: str) -> Settings:
    """The fast layer is 1 to 8 eighths thick, and 1.2 to 4 times as fast. `ends` close x."""
    random = np.random.default_rng(seed)
    top, speed = 1.5 - random.integers(1, 9) / 8, random.uniform(1.2, 4)
    layer = {"top": top, "velocity": speed, "density": random.uniform(1, 2.5)}
    sides = {"boundary.xmin": ends, "boundary.xmax": ends}
    return {f"medium.layer.0.{key}": value for key, value in layer.items()} | sides


def outcome(lab: Lab, settings: Settings) -> Outcome:
    """A run has grown if it was stopped, or if its last tenth is twice as loud as its second."""
    warned = json.loads(lab.check(CASE, settings))["growth_possible"]
    try:
        trace = lab.run(CASE, settings).dataset("pressure")[0]
    except RuntimeError as error:
        if "the waves are growing" not in str(error):
            raise
        return Outcome(warned, grew=True)
    tenths = [np.abs(part).max() for part in np.array_split(trace, 10)]
    return Outcome(warned, grew=tenths[-1] > 2 * tenths[1])
