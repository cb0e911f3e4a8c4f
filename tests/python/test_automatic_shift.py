"""A thin box must not get so large a shift that its sides reflect the source's own waves."""

import numpy as np

from studies.exact import unbounded
from studies.runs import Lab, misfit

SHOT = """
medium.velocity = 1
source = [{ position = [1.03, 0.14, 0.12], frequency = 1 }]
receivers = { points = [[1.5, 0.04, 0.02]], interval = 0.05 }
time.end = 6
"""


def test_a_plane_wave_leaves_a_thin_tube(tmp_path):
    tube = {"mesh.min": [0, 0, 0], "mesh.max": [2, 0.15, 0.15], "mesh.cells": [14, 1, 1]}
    tube |= {f"boundary.{side}": "rigid" for side in ["ymin", "ymax", "zmin", "zmax"]}
    # The basic condition is exact for a wave that meets it head on.
    default, basic = (Lab(tmp_path).run(SHOT, tube | more) for more in [{}, {"boundary.order": 0}])
    assert misfit(default.dataset("pressure"), basic.dataset("pressure")) < 0.005


def test_a_box_much_smaller_than_a_wavelength_lets_the_wave_out(tmp_path):
    box = {"mesh.min": [0.9, 0, 0], "mesh.max": [1.5, 0.2, 0.2], "mesh.cells": [9, 3, 3]}
    run = Lab(tmp_path).run(SHOT, box)
    source = np.array([1.03, 0.14, 0.12])
    expected = unbounded(run.dataset("time"), 1, source, run.dataset("position"), 1)
    assert misfit(run.dataset("pressure"), expected) < 0.05
