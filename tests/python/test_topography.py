"""Tops and sea floors that are not flat, against image solutions and runs on Gmsh meshes."""

import gmsh
import h5py
import numpy as np
import pytest
import segyio
from support import anechoic

from studies import exact
from studies.meshes import meshing
from studies.runs import Lab, misfit

slow = pytest.mark.slow

LAND = """
medium.velocity = 1000
boundary.zmin = "free"
source = [{ position = [250, 300, 40], datum = "top", frequency = 4 }]
time.end = 1.7
output.pictures = false
[receivers]
datum = "top"
interval = 0.005
line = [{ from = [380, 350, 25], to = [900, 600, 25], count = 8 }]
"""
X, Y = np.meshgrid(np.arange(0, 1001, 10.0), np.arange(0, 801, 10.0), indexing="ij")
SHAPES = {
    "hill": lambda x, y: -160 * np.exp(-((x - 550) ** 2 + (y - 400) ** 2) / (2 * 150**2)),
    "canyon": lambda x, y: 130 * np.exp(-((x - 520 - 0.2 * (y - 400)) ** 2) / (2 * 70**2)),
}


def under(folder, top):
    """The settings of a box under a top."""
    np.save(folder / "top.npy", top)
    box = {"mesh.min": [0, 0, top.min()], "mesh.max": [1000, 800, top.max() + 350]}
    return box | {"mesh.top.file": "top.npy", "mesh.top.spacing": [10, 10]}


@pytest.mark.parametrize(
    ("dip", "azimuth"),
    [
        pytest.param(dip, azimuth, marks=[slow] * ((dip, azimuth) != (15, 45)))
        for dip in (5, 15, 30)
        for azimuth in (0, 45, 90)
    ],
)
def test_a_dipping_free_plane_has_an_image(tmp_path, dip, azimuth):
    slope = np.tan(np.radians(dip)) * np.array(
        [np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))]
    )
    run = Lab(tmp_path).run(LAND, under(tmp_path, slope[0] * X + slope[1] * Y))
    time, receivers = run.dataset("time"), run.dataset("position")
    np.testing.assert_allclose(receivers[:, 2], receivers[:, :2] @ slope + 25, atol=1e-3)
    source, normal = np.array([250, 300, slope @ [250, 300] + 40]), np.r_[-slope, 1]
    image = source - 2 * (source @ normal) / (normal @ normal) * normal
    direct, ghost = (exact.unbounded(time, 4, at, receivers, 1000) for at in (source, image))
    errors = misfit(run.dataset("pressure"), direct - ghost, axis=1)

    assert errors.max() < 0.02


def draped_gmsh_mesh(file, shape, bottom):
    """A box whose faces are meshed, finely towards its top, bent to that shape and then filled."""
    with meshing(file, 52):
        gmsh.model.occ.addBox(0, 0, 0, 1000, 800, bottom)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.model.mesh.setSizeCallback(lambda _d, _t, _x, _y, z, _size: 18 + 0.35 * z)
        gmsh.model.mesh.generate(2)
        tags, points, _ = gmsh.model.mesh.getNodes()
        for tag, (x, y, z) in zip(tags, points.reshape(-1, 3), strict=True):
            # Triangles of side h miss a surface by h^2 / 16 times its Laplacian, on average.
            around = shape(x + np.array([1, -1, 0, 0]), y + np.array([0, 0, 1, -1])).sum()
            top = shape(x, y) - 18**2 / 16 * (around - 4 * shape(x, y))
            gmsh.model.mesh.setNode(tag, [x, y, z + top * (1 - z / bottom)], [])
        gmsh.model.mesh.setSizeCallback(lambda _d, _t, x, y, z, _: 18 + 0.35 * abs(z - shape(x, y)))


@slow
@pytest.mark.parametrize("name", SHAPES)
def test_a_hill_and_a_canyon_match_a_fine_gmsh_mesh(tmp_path, name):
    shape, lab = SHAPES[name], Lab(tmp_path)
    box = under(tmp_path, shape(X, Y))
    run = lab.run(LAND, box)
    draped_gmsh_mesh(tmp_path / "fine.msh", shape, box["mesh.max"][2])
    receivers = run.dataset("position")
    receivers[:, 2] = shape(*receivers[:, :2].T) + 25
    fine = f"""
        mesh.file = "fine.msh"
        medium.velocity = 1000
        boundary = {{ zmin = "free", other = "free", order = 5 }}
        solver.degree = 4
        source = [{{ position = [250, 300, {shape(250, 300) + 40}], frequency = 4 }}]
        receivers = {{ points = {receivers.tolist()}, interval = 0.005 }}
        time.end = 1.7"""
    errors = misfit(run.dataset("pressure"), lab.run(fine, {}).dataset("pressure"), axis=1)

    assert errors.max() < 0.02


@slow
@pytest.mark.parametrize("name", SHAPES)
def test_nothing_grows_in_100_000_steps_where_a_top_meets_absorbing_sides(tmp_path, name):
    coarse = under(tmp_path, SHAPES[name](X + 400, Y + 200)) | {"mesh.max_frequency": 2.5}
    case, lab = LAND.replace("frequency = 4", "frequency = 1"), Lab(tmp_path)
    step = lab.run(case, coarse).summary()["time_step"]
    run = lab.run(case, coarse | {"time.end": 100_000 * step, "receivers.interval": 0.1})
    tenths = [abs(part).max() for part in np.array_split(run.dataset("pressure"), 10, axis=1)]
    assert tenths[-1] < 1e-4 * tenths[0]
    assert tenths[-1] < 2 * tenths[4]


@pytest.mark.parametrize("air", [0, np.nan, 340])
def test_the_ground_under_air_becomes_the_top(tmp_path, air):
    depth = np.arange(0, 601, 10.0)
    ground = 200 + SHAPES["hill"](X, Y)
    np.save(tmp_path / "model.npy", np.where(depth < ground[..., None], air, 1000).astype("f4"))
    grid = '{ file = "model.npy", spacing = [10, 10, 10] }'
    (tmp_path / "case.toml").write_text(LAND.replace("velocity = 1000", f"velocity = {grid}"))
    done = anechoic(tmp_path, "run", "case.toml", settings=["time.end=0.1"])
    assert "air" in done.stderr
    with h5py.File(tmp_path / "case-out/traces.h5") as file:
        x, y, z = file["position"][()].T
    np.testing.assert_allclose(z, 225 + SHAPES["hill"](x, y), atol=10)


def test_a_geophone_records_the_velocity_of_a_free_surface(tmp_path):
    case = LAND.replace(", 25]", ", 0]")
    run = Lab(tmp_path).run(case, {"mesh.min": [0, 0, 0], "mesh.max": [1000, 800, 400]})
    time, receivers, source = run.dataset("time"), run.dataset("position"), np.array([250, 300, 40])
    r = np.linalg.norm(receivers - source, axis=1, keepdims=True)
    tau = time - r / 1000 - 1.5 / 4
    radial = (
        exact.ricker(time - r / 1000, 4) / 1000 + tau * np.exp(-((4 * np.pi * tau) ** 2)) / r
    ) / (4 * np.pi * r)
    assert misfit(run.dataset("velocity")[..., 2], -2 * 40 / r * radial / 1000, axis=1).max() < 0.02


SEA = """
mesh = { min = [0, 0, 0], max = [1000, 800, 600] }
medium.velocity = 1500
medium.layer = [{ top = { file = "floor.npy", spacing = [10, 10] }, velocity = 2500 }]
boundary.zmin = "free"
source = [{ position = [250, 300, 10], frequency = 3 }]
receivers = { datum = "sea_floor", points = [[550, 400, 0], [900, 100, 0]], interval = 0.01 }
time.end = 1
output = { segy = true, pictures = false }
"""


def test_nodes_lie_on_the_sea_floor_with_the_same_bits_on_ranks_and_a_prepared_mesh(tmp_path):
    np.save(tmp_path / "floor.npy", 300 + SHAPES["hill"](X, Y))
    (tmp_path / "case.toml").write_text(SEA)
    anechoic(tmp_path, "mesh", "case.toml", "-o", "mesh.h5")
    results = []
    for ranks, settings in [(1, []), (3, []), (2, ["mesh.file=mesh.h5"])]:
        anechoic(tmp_path, "run", "case.toml", "-o", f"out{ranks}", settings=settings, ranks=ranks)
        with h5py.File(tmp_path / f"out{ranks}/traces.h5") as file:
            results.append(file["pressure"][()])
    np.testing.assert_equal(results[1:], results[:1] * 2)
    with segyio.open(next((tmp_path / "out1").glob("*.s*gy")), ignore_geometry=True) as file:
        header = file.header[0]
    scalar = header[segyio.TraceField.ElevationScalar]
    metres = abs(scalar) ** float(np.sign(scalar))
    assert header[segyio.TraceField.ReceiverGroupElevation] * metres == pytest.approx(-140, abs=5)
    assert header[segyio.TraceField.GroupWaterDepth] * metres == pytest.approx(140, abs=5)
