"""The predicted echo, in seeded boxes from cubes to 1:100, against image solutions."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from studies import exact
from studies.runs import SIDES, Lab, misfit

FACTORS = {"absorbing": 0, "rigid": 1, "free": -1}
# What the mesh may add by itself, at the resolution below.
MESH_ERROR = 0.002


def draw(seed):
    """A box at speed 1 with a wavelet of a band of 2.5, and at least one open side along x."""
    random = np.random.default_rng(seed)
    length = 10 ** random.uniform(-0.3, 0.7)
    extent = length / np.array([1, *10 ** random.uniform(0, 2 * (seed % 3) / 2, 2)])
    extent[1:] = np.minimum(extent[1:], 1.6)
    walls = list(random.choice(list(FACTORS), 6, p=[0.55, 0.3, 0.15]))
    walls[1] = "absorbing"
    for axis in (1, 2):
        # Beside a free wall nothing travels along a gap of under half a wavelength.
        pair = walls[2 * axis : 2 * axis + 2]
        if "free" in pair and "absorbing" not in pair and extent[axis] < 0.5:
            walls[2 * axis : 2 * axis + 2] = "rigid", "rigid"
    source, receivers = random.uniform(0.15, 0.4, 3), random.uniform(0.55, 0.9, (3, 3))
    time = np.arange(0, 3.001, 0.02)
    wavelet = [
        exact.ricker(time, 1),
        np.exp(-((np.pi * (time - 1.5)) ** 2)),
        np.sin(3 * np.pi * time) * np.sin(np.pi * time / 3) ** 4,
    ][random.integers(3)]
    return extent, walls, source * extent, receivers * extent, np.c_[time, wavelet]


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n >= 4)) for n in range(30)]
)
def test_the_echo_is_within_three_times_the_prediction_and_no_worse_than_order_0(tmp_path, seed):
    extent, walls, source, receivers, wavelet = draw(seed)
    np.savetxt(tmp_path / "wavelet.txt", wavelet)
    size = min(0.25, 4 * extent.min(), extent[0] / 4)
    case = f"""
        mesh = {{ min = [0, 0, 0], max = {extent.tolist()}, size = {size} }}
        medium = {{ velocity = 1, density = 1 }}
        source = [{{ position = {source.tolist()}, wavelet = "wavelet.txt" }}]
        receivers = {{ points = {receivers.tolist()}, interval = 0.02 }}
        solver.degree = 4
        time.end = {4 + 2 * extent[0]}
        output.pictures = false"""
    sides = {f"boundary.{side}": str(wall) for side, wall in zip(SIDES, walls, strict=True)}
    default, basic = (Lab(tmp_path).run(case, sides | more) for more in [{}, {"boundary.order": 0}])
    time, spline = default.dataset("time"), CubicSpline(*wavelet.T)
    images = exact.images(source, extent, np.reshape([FACTORS[w] for w in walls], (3, 2)), time[-1])
    expected = exact.from_images(time, lambda t: spline(np.minimum(t, 3)), images, receivers, 1)
    echo, plain = (
        misfit(run.dataset("pressure"), expected, axis=1).max() for run in (default, basic)
    )
    summary = default.summary()
    assert echo < 3 * summary["predicted_echo"] + MESH_ERROR
    assert echo < plain + MESH_ERROR
