"""Default settings in ducts, rooms and open air, against exact solutions."""

import json
import tomllib

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from support import anechoic

from studies import exact
from studies.runs import ROOT, Run, misfit

CASES = ROOT / "tests/defaults"


def run(folder, name, *settings):
    path = CASES / name / "case.toml"
    anechoic(folder, "run", path, "-o", "out", settings=["output.pictures=false", *settings])
    result = Run(folder / "out")
    traces = [result.dataset(key) for key in ["time", "position", "pressure"]]
    return tomllib.loads(path.read_text())["source"][0], *traces


@pytest.mark.parametrize("name", ["duct", "long-duct-run"])
def test_a_duct_carries_a_plane_wave_and_no_echo(tmp_path, name):
    source, time, _, pressure = run(tmp_path, name)
    tau = time - 1.5 / source["frequency"] - 0.7 / 343
    expected = 343 * tau * np.exp(-((np.pi * source["frequency"] * tau) ** 2)) / (2 * 0.01)
    assert misfit(pressure[0], expected) < 0.015


@pytest.mark.parametrize("name", ["gaussian", "pulse-and-tone"])
def test_a_sampled_wavelet_over_rigid_ground(tmp_path, name):
    source, time, receivers, pressure = run(tmp_path, name)
    wavelet = CubicSpline(*np.loadtxt(CASES / name / "wavelet.csv", delimiter=",", skiprows=1).T)
    distance = np.linalg.norm(receivers - source["position"], axis=1, keepdims=True)
    expected = (
        2 * wavelet(np.clip(time - distance / 340, 0, wavelet.x[-1])) / (4 * np.pi * distance)
    )
    assert misfit(pressure, expected, axis=1).max() < 0.015


@pytest.mark.parametrize("end", [0.15, pytest.param(1, marks=pytest.mark.slow)])
def test_a_rigid_room_is_right_to_its_end(tmp_path, end):
    source, time, receivers, pressure = run(tmp_path, "rigid-room", f"time.end={end}")
    images = exact.images(source["position"], np.array([5, 4, 3]), np.ones((3, 2)), 343 * end)
    expected = exact.from_images(time, lambda t: exact.ricker(t, 100), images, receivers, 343)
    late = time > 0.8 * end
    assert misfit(pressure, expected, axis=1).max() < 0.015
    assert misfit(pressure[:, late], expected[:, late], axis=1).max() < 0.02


def test_a_longer_run_in_a_room_keeps_the_mesh_that_it_began_with(tmp_path):
    case = CASES / "rigid-room/case.toml"
    cells = []
    for end, more in [(0.02, []), (0.06, ["--resume"])]:
        anechoic(tmp_path, "run", case, "-o", "out", *more, settings=[f"time.end={end}"])
        cells.append(Run(tmp_path / "out").summary()["cells"])
    anew = anechoic(tmp_path, "check", case, "--json", settings=["time.end=0.06"])
    assert cells[0] == cells[1] != json.loads(anew.stdout)["cells"]


def test_a_source_that_stays_behind_draws_a_warning_unless_all_move(tmp_path):
    case = CASES / "dipole-shots/case.toml"
    assert "only the first source moves" in anechoic(tmp_path, "check", case).stderr
    done = anechoic(tmp_path, "run", case, "--shot=2", "-o", "out", settings=["shots.move=all"])
    assert "only the first" not in done.stderr
    shot = Run(next((tmp_path / "out").glob("shot*")))
    poles = [np.array([200, 150, z]) for z in (145, 155)]
    one, other = (
        exact.unbounded(shot.dataset("time"), 6, at, shot.dataset("position"), 2000) for at in poles
    )
    assert misfit(shot.dataset("pressure"), one - other) < 0.015


def test_air_without_a_density_draws_a_warning(tmp_path):
    text = (CASES / "duct/case.toml").read_text().replace(", density = 1.2", "")
    (tmp_path / "case.toml").write_text(text)
    assert "density" in anechoic(tmp_path, "check", "case.toml").stderr
