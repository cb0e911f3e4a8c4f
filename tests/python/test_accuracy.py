"""Traces against exact solutions, and the errors that the manual and `check` promise."""

import json

import numpy as np
import pytest
from support import anechoic

from studies import exact, paper, resolution, scattering
from studies.runs import ROOT, Lab, boundary, misfit


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


def test_a_rigid_sphere_scatters_as_its_series_says(lab):
    sphere = scattering.rigid_sphere(lab, 0.12)
    errors = misfit(sphere.computed, sphere.exact, axis=1)
    # Flat faces make the sphere a little small, which matters most in its shadow.
    assert (errors < [0.02, 0.02, 0.02, 0.03, 0.06]).all(), errors
    assert (misfit(sphere.unscattered, sphere.exact, axis=1) > 15 * errors).all()


@pytest.mark.slow
def test_the_error_of_the_sphere_is_that_of_its_flat_faces(lab):
    coarse, fine = (scattering.rigid_sphere(lab, size) for size in (0.12, 0.06))
    assert misfit(fine.computed, fine.exact) < 0.45 * misfit(coarse.computed, coarse.exact)


@pytest.mark.parametrize("scheme", ["multirate", "rk4"])
def test_two_layers_give_the_wavenumber_integral(lab, scheme):
    layers = scattering.two_layers(lab, {"time.scheme": scheme})
    assert misfit(layers.computed, layers.exact, axis=1).max() < 0.006
    assert misfit(layers.unscattered, layers.exact, axis=1).min() > 0.2


def test_the_graded_mesh_follows_an_interface_at_any_depth(lab):
    box = {"mesh.min": [-1, -0.6, -0.93]}
    followed = scattering.two_layers(lab, box, graded=True)
    straddled = scattering.two_layers(
        lab, box | {"mesh.cells": [10, 6, 9], "medium.sampling": "mean"}
    )
    assert misfit(followed.computed, followed.exact, axis=1).max() < 0.01
    assert misfit(straddled.computed, straddled.exact, axis=1).max() > 0.03


def test_the_papers_condition_echoes_where_an_interface_meets_a_side(lab):
    layers = scattering.two_layers(lab, boundary("paper", 3))
    assert misfit(layers.computed, layers.exact, axis=1).max() > 0.05


@pytest.mark.slow
def test_the_papers_cube_keeps_a_late_error_that_the_default_removes(lab):
    def curve(condition, order):
        return paper.Series(lab, size=0.145).run("offset", condition, order).curve("error")

    late = [curve("paper", order)[1, -1] for order in (4, 8)]
    assert late[0] == pytest.approx(late[1], rel=0.3)
    assert curve("default", 4)[1, -1] < late[0] / 10


@pytest.mark.slow
def test_order_0_reflects_what_plane_waves_would(lab):
    time, error = paper.Series(lab, size=0.085, end=1.5).run("centre", "paper", 0).curve("error")
    # The first echoes leave the box before the last are made.
    assert 0.8 < error[time > paper.SILENT].max() / paper.plane_wave_echo() < 1


def numbers(text):
    return [float(word) for word in text.split() if word[0].isdigit()]


def manuals_row(degree, points):
    lines = (ROOT / "docs/choosing.md").read_text().splitlines()
    return numbers(next(line for line in lines if line.startswith(f"| {degree} | {points} |")))


@pytest.mark.parametrize("degree, points", [(2, 4), (3, 4), (4, 3)])
def test_the_manuals_table_is_still_true(lab, degree, points):
    measured = numbers(" ".join(resolution.table_row(lab, degree, points)))
    assert measured[:-1] == pytest.approx(manuals_row(degree, points)[:-1], rel=0.15)


def quoted_error(folder, case):
    (folder / "quoted.toml").write_text(case)
    return json.loads(anechoic(folder, "check", "quoted.toml", "--json").stdout)["expected_error"]


def test_check_quotes_the_manuals_table(tmp_path):
    case = """
    mesh = { min = [0, 0, 0], max = [4000, 50, 50], size = 50 }
    medium.velocity = 1000
    source = [{ position = [10, 10, 10], frequency = 4 }]
    time.end = 3
    """
    low, high = manuals_row(3, 6)[6:8]
    expected = {"low": low / 100, "high": high / 100, "wavelengths": 30}
    assert quoted_error(tmp_path, case) == pytest.approx(expected)


@pytest.mark.slow
def test_a_point_source_errs_about_as_much_as_check_says(lab):
    case = """
    mesh = { min = [-1.8, -1.8, -1.8], max = [10.8, 7.8, 7.8], size = 0.6 }
    medium.velocity = 1
    boundary.order = 5
    source = [{ position = [0.13, 0.31, 0.22], frequency = 0.4 }]
    receivers.points = [[10.1, 0.4, 0.3], [7.2, 7.3, 0.5], [5.9, 6.1, 6.05], [8.8, 4.5, 2.9]]
    time.end = 17
    """
    run = lab.run(case, {})
    source, receivers = run.dataset("source_position")[0], run.dataset("position")
    expected = exact.unbounded(run.dataset("time"), resolution.FREQUENCY, source, receivers, 1)
    errors = misfit(run.dataset("pressure"), expected, axis=1)
    quoted = quoted_error(lab.folder, case)
    assert quoted["low"] / 2 < np.median(errors) < quoted["high"], errors
    assert errors.max() < 1.5 * quoted["high"], errors
