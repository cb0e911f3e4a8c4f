"""Rigid and partly absorbing walls, against a room's modes and a duct's reflection."""

import gmsh
import numpy as np
import pytest
from scipy import linalg, optimize
from support import anechoic

from studies.meshes import meshing
from studies.runs import Lab

EXTENT = np.array([5, 4, 3])
ROOM = """
mesh = { min = [0, 0, 0], max = [5, 4, 3] }
medium = { velocity = 343, density = 1.2 }
boundary.all = "rigid"
source = [{ position = [0, 0, 0], frequency = 28 }]
receivers = { points = [[5, 4, 3]], interval = 0.002 }
time.end = 0.8
output.pictures = false
"""
ORDERS = [(1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1), (1, 0, 1), (2, 0, 0)]


def poles(run):
    """The s of the terms exp(s t) in the trace once the source is over, by a matrix pencil."""
    trace = run.dataset("pressure")[0][run.dataset("time") > 0.12]
    vectors, sizes, _ = linalg.svd(linalg.hankel(trace[:150], trace[149:]))
    kept = vectors[:, sizes > 1e-5 * sizes[0]]
    return np.log(linalg.eigvals(linalg.lstsq(kept[:-1], kept[1:])[0])) / 0.002


def test_a_rigid_room_rings_at_its_modes(tmp_path):
    found = poles(Lab(tmp_path).run(ROOM, {}))
    for order in ORDERS:
        assert abs(found / (1j * np.pi * 343 * np.linalg.norm(order / EXTENT)) - 1).min() < 0.002


def test_a_room_with_a_carpet_decays_as_its_damped_modes(tmp_path):
    found = poles(Lab(tmp_path).run(ROOM + "boundary.zmax = { absorption = 0.15 }", {}))
    admittance = (1 - np.sqrt(0.85)) / (1 + np.sqrt(0.85))
    for order in ORDERS[:4]:
        across = np.pi * np.linalg.norm((order / EXTENT)[:2])

        def mismatch(s, across=across):
            vertical = np.sqrt(-((s / 343) ** 2) - across**2)
            return vertical * np.tan(3 * vertical) - admittance * s / 343

        mode = optimize.newton(mismatch, 1j * np.pi * 343 * np.linalg.norm(order / EXTENT) - 1)
        assert found[abs(found - mode).argmin()].real == pytest.approx(mode.real, rel=0.02)


DUCT = """
medium = { velocity = 1, density = 1 }
source = [{ position = [0.5, 0.05, 0.05], frequency = 1 }]
receivers = { points = [[1, 0.05, 0.05]], interval = 0.02 }
time.end = 9
output.pictures = false
[boundary]
all = "rigid"
xmin = "absorbing"
"""


def reflected(run):
    energy, is_echo = run.dataset("pressure")[0] ** 2, run.dataset("time") > 4
    return energy[is_echo].sum() / energy[~is_echo].sum()


@pytest.mark.parametrize("absorption", [0.05, 0.5, 0.95])
def test_the_end_of_a_duct_absorbs_what_is_asked(tmp_path, absorption):
    case = f"{DUCT}xmax = {{ absorption = {absorption} }}"
    run = Lab(tmp_path).run(case, {"mesh.min": [0, 0, 0], "mesh.max": [3, 0.1, 0.1]})
    assert reflected(run) == pytest.approx(1 - absorption, rel=0.01)


def test_a_named_surface_takes_its_absorption_and_one_that_is_ignored_draws_a_warning(tmp_path):
    with meshing(tmp_path / "duct.msh", 0.15):
        gmsh.model.occ.addBox(0, 0, 0, 3, 0.1, 0.1)
        gmsh.model.occ.synchronize()
        for (dimension, tag), name in zip(
            [(3, 1), (2, 2), (2, 3)], ["air", "foam", "door"], strict=True
        ):
            gmsh.model.addPhysicalGroup(dimension, [tag], name=name)
    case = DUCT + 'surface = [{ tag = "foam", absorption = 0.3 }]\n[mesh]\nfile = "duct.msh"'
    assert reflected(Lab(tmp_path).run(case, {})) == pytest.approx(0.7, rel=0.01)
    (tmp_path / "case.toml").write_text(case.replace('all = "rigid"', ""))
    done = anechoic(tmp_path, "check", "case.toml")
    assert "door" in done.stderr
    assert "absorption 0.3" in done.stdout
