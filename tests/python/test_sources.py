"""Forces, tones, arrays, sheets and initial fields at default settings, against exact solutions."""

import numpy as np
import pytest

from studies.exact import ricker
from studies.runs import Lab, misfit

BOX = """
mesh = { min = [0, 0, 0], max = [2, 1.6, 1.6] }
medium = { velocity = 1, density = 2 }
receivers = { points = [[1.7, 1.2, 1.3], [0.2, 0.3, 1.4], [0.9, 0.9, 0.9]], interval = 0.02 }
time.end = 5
output.pictures = false
"""


def traces(folder, source, settings=None):
    run = Lab(folder).run(BOX + source, settings or {})
    return [run.dataset(name) for name in ["time", "position", "pressure"]]


def burst(time, frequency, cycles):
    phase = 2 * np.pi * np.clip(frequency * time, 0, cycles)
    return np.sin(phase) * (1 - np.cos(phase / cycles)) / 2


@pytest.mark.parametrize(
    ("position", "direction", "top", "factor"),
    [([0.8, 0.7, 0.6], [2, 2, 1], "absorbing", 1), ([0.8, 0.7, 0], [0, 0, 3], "free", 2)],
)
def test_a_force_is_a_dipole_that_a_free_surface_doubles(
    tmp_path, position, direction, top, factor
):
    source = f"source = [{{ position = {position}, direction = {direction}, frequency = 1 }}]"
    time, receivers, pressure = traces(tmp_path, source, {"boundary.zmin": top})
    r = np.linalg.norm(receivers - position, axis=1, keepdims=True)
    cosine = (receivers - position) @ np.c_[direction] / (3 * r)
    slope = (ricker(time - r + 1e-5, 1) - ricker(time - r - 1e-5, 1)) / 2e-5
    expected = factor * cosine * (ricker(time - r, 1) / r + slope) / (4 * np.pi * r)
    assert misfit(pressure, expected, axis=1).max() < 0.015


def test_a_baffled_piston_on_its_axis(tmp_path):
    source = """[[source]]
        position = [1, 0.8, 0]
        piston = { radius = 0.55, normal = [0, 0, 1] }
        frequency = 1.5
        cycles = 3"""
    axis = {"receivers.points": [[1, 0.8, z] for z in (0.4, 0.9, 1.5)], "boundary.zmin": "rigid"}
    time, receivers, pressure = traces(tmp_path, source, axis)
    z = receivers[:, 2:]
    expected = 2 * (burst(time - z, 1.5, 3) - burst(time - np.hypot(z, 0.55), 1.5, 3))
    assert misfit(pressure, expected, axis=1).max() < 0.015


def test_a_bowl_at_its_focus(tmp_path):
    source = """[[source]]
        position = [0.3, 0.8, 0.8]
        bowl = { radius = 0.5, focus = [1.5, 0.8, 0.8] }
        frequency = 1"""
    time, _, pressure = traces(tmp_path, source, {"receivers.points": [[1.5, 0.8, 0.8]]})
    height = 1.2 - np.sqrt(1.2**2 - 0.5**2)
    assert misfit(pressure[0], height * np.gradient(ricker(time - 1.2, 1), time)) < 0.015


def test_a_plane_wave_between_rigid_walls(tmp_path):
    source = (
        'source = [{ position = [0.5, 0, 0], plane = { axis = "x" }, frequency = 1, start = 0.2 }]'
    )
    walls = {f"boundary.{side}": "rigid" for side in ["ymin", "ymax", "zmin", "zmax"]}
    time, receivers, pressure = traces(tmp_path, source, walls)
    expected = ricker(time - 0.2 - abs(receivers[:, :1] - 0.5), 1)
    assert misfit(pressure, expected, axis=1).max() < 0.015


@pytest.mark.parametrize("aim", ["steer = [3, 4, 0]", "focus = [1.7, 1.2, 1.3]", "file"])
def test_an_array_is_the_sum_of_its_weighted_and_delayed_elements(tmp_path, aim):
    elements, weights = np.linspace([0.5, 0.3, 0.4], [0.5, 1.2, 0.4], 4), [1, 0, -0.5, 2]
    paths = (
        elements @ [0.6, 0.8, 0]
        if "steer" in aim
        else -np.linalg.norm(elements - [1.7, 1.2, 1.3], axis=1)
    )
    delays = paths - paths.min()
    line = "line = { from = [0.5, 0.3, 0.4], to = [0.5, 1.2, 0.4], count = 4 }"
    keys = f"{line}\nweights = {weights}\n{aim}"
    if aim == "file":
        table = np.c_[elements, 1000 * delays, weights]
        np.savetxt(
            tmp_path / "a.csv", table, delimiter=",", header="x,y,z,delay (ms),weight", comments=""
        )
        keys = 'file = "a.csv"'
    time, receivers, pressure = traces(tmp_path, f"[[source]]\nfrequency = 1\n{keys}")
    r = np.linalg.norm(receivers[:, None] - elements, axis=2, keepdims=True)
    expected = (np.c_[weights] * ricker(time - r - np.c_[delays], 1) / (4 * np.pi * r)).sum(axis=1)
    assert misfit(pressure, expected, axis=1).max() < 0.015


def test_a_gaussian_ball_of_initial_pressure(tmp_path):
    centre, width = np.array([1, 0.8, 0.8]), 0.16
    points = np.stack(np.meshgrid(*(0.04 * np.arange(n) for n in (51, 41, 41)), indexing="ij"), -1)
    np.save(tmp_path / "ball.npy", np.exp(-((points - centre) ** 2).sum(-1) / (2 * width**2)))
    initial = 'initial.pressure = { file = "ball.npy", spacing = [0.04, 0.04, 0.04] }'
    time, receivers, pressure = traces(tmp_path, initial, {"time.end": 2.5})
    r = np.linalg.norm(receivers - centre, axis=1, keepdims=True)
    expected = sum(x * np.exp(-(x**2) / (2 * width**2)) for x in (r - time, r + time)) / (2 * r)
    assert misfit(pressure, expected, axis=1).max() < 0.015
