"""The absorbing sides in a window of the SEAM section, where salt lies against them."""

import pytest

from studies import echoes
from studies.runs import ROOT, Lab, boundary

SEAM = ROOT / "../shared/data/models/seam100.hh"

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not SEAM.exists(), reason=f"no {SEAM}")]


def test_the_default_boundary_echoes_under_half_a_percent(tmp_path):
    window, lab = echoes.seam_window(SEAM), Lab(tmp_path)
    assert window.echo(lab, {}) < 0.005
    assert 0.02 < window.echo(lab, boundary("paper", 3)) < 0.08
    assert window.echo(lab, boundary("paper", 0)) > 0.15


@pytest.mark.parametrize("scheme", ["multirate", "rk4"])
def test_the_pressure_falls_to_rounding_level_and_stays_for_100000_steps(tmp_path, scheme):
    run, largest = echoes.long_run(Lab(tmp_path), SEAM, scheme, 100_000)
    assert run.summary()["steps"] >= 100_000
    assert largest[20:].max() < 1e-7
    assert largest[90:].max() < 3 * largest[40:50].max()
