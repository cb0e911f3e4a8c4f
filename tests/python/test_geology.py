"""Default runs in real geology, at interfaces and under a free surface, and what `verify` says."""

import json

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from support import anechoic

from studies import exact, sections
from studies.runs import Lab, Run, misfit

slow = pytest.mark.slow


def shots(quick=()):
    def marks(name):
        absent = pytest.mark.skipif(not sections.has_model(name), reason="its model is absent")
        return [absent] if name in quick else [absent, slow]

    return [pytest.param(name, marks=marks(name)) for name in sections.NAMES]


def true_error(folder, name, *settings):
    anechoic(folder, "run", sections.case(name), "-o", "out", "--force", settings=settings)
    return sections.error(name, Run(folder / "out").dataset("pressure"))


@pytest.mark.parametrize("name", shots(quick=["dome"]))
def test_a_default_shot_is_within_one_and_a_half_percent(tmp_path, name):
    assert true_error(tmp_path, name) < 0.015


@pytest.mark.parametrize("name", shots())
def test_the_error_falls_as_the_points_per_wavelength_rise(tmp_path, name):
    errors = [true_error(tmp_path, name, f"mesh.points_per_wavelength={n}") for n in (4, 6, 8)]
    assert errors == sorted(errors, reverse=True)


@pytest.mark.parametrize("points", [3, pytest.param(4, marks=slow), pytest.param(6, marks=slow)])
@pytest.mark.parametrize("name", shots(quick=["dome"]))
def test_verify_is_within_a_factor_of_two_of_the_true_error(tmp_path, name, points):
    setting = f"mesh.points_per_wavelength={points}"
    done = anechoic(
        tmp_path, "verify", sections.case(name), "-o", ".", "--json", settings=[setting]
    )
    assert 0.5 < json.loads(done.stdout)["typical_change"] / true_error(tmp_path, name, setting) < 2


def particle_velocity(pressure, time, receivers, density):
    """From rho du/dt = -grad p, where `pressure` gives the traces at any receivers."""
    slopes = [(pressure(receivers + d) - pressure(receivers - d)) / 0.02 for d in 0.01 * np.eye(3)]
    integral = CubicSpline(time, np.stack(slopes, -1), axis=1).antiderivative()(time)
    return -integral / np.reshape(density, (-1, 1, 1))


def assert_matches(run, pressure, density, limit):
    time, receivers = run.dataset("time"), run.dataset("position")
    errors = misfit(run.dataset("pressure"), pressure(time, receivers), axis=1)
    assert errors.max() < limit, errors
    velocity = particle_velocity(lambda at: pressure(time, at), time, receivers, density)
    errors = misfit(run.dataset("velocity"), velocity, axis=(1, 2))
    assert errors.max() < limit, errors


# The bricks are 100 m: the source is under a vertex, an edge, a brick's middle and nothing special.
@pytest.mark.parametrize(("x", "y"), [(300, 0), (350, 0), (350, 50), (337, 23)])
@pytest.mark.parametrize(("top", "image"), [("free", -1), pytest.param("rigid", 1, marks=slow)])
def test_a_shallow_streamer_is_right_from_40_m_of_offset(tmp_path, x, y, top, image):
    source = np.array([x, y, 7.0])
    receivers = [[x + offset, y, 9] for offset in (40, 60, 80, 100, 120, 150, 200, 400, 800)]
    case = f"""
    mesh = {{ min = [0, -300, 0], max = [1400, 300, 400] }}
    medium.velocity = 1500
    boundary.zmin = "{top}"
    source = [{{ position = {source.tolist()}, frequency = 3 }}]
    receivers = {{ points = {receivers}, interval = 0.004, velocity = true }}
    time.end = 1.5
    """

    def pressure(time, at):
        ghost = exact.unbounded(time, 3, source * [1, 1, -1], at, 1500)
        return exact.unbounded(time, 3, source, at, 1500) + image * ghost

    assert_matches(Lab(tmp_path).run(case, {}), pressure, 1000, 0.03)


def sea_floor(depth, source, receivers):
    return f"""
    mesh = {{ min = [0, -300, 0], max = [1200, 300, 800], size = 100 }}
    medium = {{ velocity = 1500, layer = [{{ top = {depth}, velocity = 4500, density = 2400 }}] }}
    source = [{{ position = {source}, frequency = 3 }}]
    receivers = {{ points = {receivers}, interval = 0.004, velocity = true }}
    time.end = 1.4
    """


@pytest.mark.parametrize(
    ("depth", "height"),
    [(450, 250), (430, 5), *(pytest.param(z, 250, marks=slow) for z in (410, 430, 470, 490))],
)
def test_an_interface_inside_the_cells_gives_the_wavenumber_integral(tmp_path, depth, height):
    source = [280, 13, depth - height]
    below = [-150, -40, -10, -1, -0.02, 0.02, 1, 10, 40, 150]
    receivers = [[x, 37, depth + dz] for x in (600, 950) for dz in below]
    origin, speeds, densities = np.array([0, 0, depth]), [1500, 4500], [1000, 2400]

    def pressure(time, at):
        return exact.two_layers(
            time, 3, source - origin, at - origin, *np.array([speeds, densities])
        )

    run = Lab(tmp_path).run(sea_floor(depth, source, receivers), {})
    assert run.summary()["weighted_cells"][3] > 0
    assert_matches(run, pressure, [densities[z > depth] for *_, z in receivers], 0.03)


def test_source_and_receiver_can_swap_across_an_interface_inside_the_cells(tmp_path):
    water, rock = [330, 13, 428], [830, 37, 475]
    down, up = (
        Lab(tmp_path).run(sea_floor(440, source, [receiver]), {}).dataset("pressure")
        for source, receiver in [(water, rock), (rock, water)]
    )
    # A source's amplitude is a volume rate times its own density.
    assert misfit(1000 * down, 2400 * up) < 0.01


def test_a_linear_gradient_converges_at_the_rate_of_a_uniform_medium(tmp_path):
    """In a rigid tube, until the waves come back from its ends. The speed is 1 at the source."""
    gradient, width, source = 0.4, 0.5, np.array([0.21, 0.16, 0.0])
    depths = np.linspace(-1.5, 3.5, 20_001)
    np.save(tmp_path / "c.npy", (1 + gradient * depths)[None, None])
    grid = {"scale": 1}
    grid |= {"file": "c.npy", "spacing": [1, 1, depths[1] - depths[0]], "origin": [0, 0, depths[0]]}
    case = f"""
    mesh = {{ min = [0, 0, -1.5], max = [{width}, {width}, 3.5] }}
    medium.density = 1
    boundary = {{ xmin = "rigid", xmax = "rigid", ymin = "rigid", ymax = "rigid", order = 0 }}
    source = [{{ position = {source.tolist()}, frequency = 1 }}]
    receivers = {{ points = [[0.4, 0.3, 0.9], [0.1, 0.45, 1.2], [0.3, 0.1, 0.7]], interval = 0.02 }}
    solver.precision = "f64"
    time.end = 3.3
    """
    shifts = [(sign, 2 * width * n) for sign in (-1, 1) for n in range(-7, 8)]
    images = [[a * source[0] + x, b * source[1] + y, 0] for a, x in shifts for b, y in shifts]

    def error(slope, size):
        medium = {f"medium.velocity.{key}": value for key, value in grid.items()}
        run = Lab(tmp_path).run(
            case, {"mesh.size": size} | (medium if slope else {"medium.velocity": 1})
        )
        expected = exact.linear_speed(
            run.dataset("time"), 1, np.array(images), run.dataset("position"), slope
        )
        return misfit(run.dataset("pressure"), expected)

    errors = {slope: [error(slope, size) for size in (0.25, 0.125)] for slope in (0, gradient)}
    uniform, graded = (np.log2(coarse / fine) for coarse, fine in errors.values())
    assert graded > min(uniform, 4) - 0.3, errors
    assert errors[gradient][1] < 2 * errors[0][1], errors
