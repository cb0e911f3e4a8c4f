"""Meshes under rough, crossing and vanishing surfaces, drawn from seeds."""

import json

import meshio
import numpy as np
import pytest
from scipy import ndimage
from support import anechoic

CASE = """
mesh = { min = [0, 0, -100], max = [1000, 800, 700] }
boundary.zmin = "free"
source = [{ position = [500, 400, 650], frequency = 4 }]
time.end = 1
[medium]
velocity = 1500
layer = [
  { top = { file = "1.npy", spacing = [20, 20] }, velocity = 2200, density = 2000 },
  { top = { file = "2.npy", spacing = [20, 20] }, velocity = 3500, density = 2400 },
]
"""


def rough(random, mean, relief):
    noise = ndimage.gaussian_filter(random.normal(size=(51, 41)), random.uniform(1, 10))
    return mean + relief * (noise - noise.mean()) / np.ptp(noise)


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n >= 6)) for n in range(40)]
)
def test_the_mesh_conforms_fills_its_volume_and_costs_at_most_twice_as_much(tmp_path, seed):
    random = np.random.default_rng(seed)
    top = rough(random, 0, random.uniform(0, 100))
    floor = rough(random, random.uniform(0, 300), random.uniform(50, 600))
    for name, depths in enumerate([top, floor, rough(random, 350, random.uniform(50, 900))]):
        np.save(tmp_path / f"{name}.npy", depths)
    (tmp_path / "case.toml").write_text(CASE)
    settings = ['mesh.top={ file = "0.npy", spacing = [20, 20] }'] * (seed % 2)
    anechoic(tmp_path, "mesh", "case.toml", "-o", "mesh.msh", settings=settings)
    mesh = meshio.read(tmp_path / "mesh.msh")
    cells = np.sort(mesh.cells_dict["tetra"])

    # No facet is in three cells, and those in one lie on a side, the bottom or the top.
    facets = np.concatenate([np.delete(cells, k, axis=1) for k in range(4)])
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    assert counts.max() == 2
    outer = mesh.points[facets[counts == 1]]
    on_box = ((outer == [0, 0, 700]).all(axis=1) | (outer == [1000, 800, 700]).all(axis=1)).any(
        axis=1
    )
    roof = outer[~on_box]
    areas = abs(np.linalg.det(roof[:, 1:, :2] - roof[:, :1, :2])) / 2
    assert areas.sum() == pytest.approx(1000 * 800, rel=1e-9)
    # With none inverted or overlapping, the volumes' sizes add up to what lies under that top.
    corners = mesh.points[cells]
    volume = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 6
    assert volume == pytest.approx(areas @ (700 - roof[..., 2].mean(axis=1)), rel=1e-9)
    assert volume == pytest.approx(1000 * 800 * (700 - top.mean() if settings else 800), rel=0.005)

    def updates(*more):
        """The forecast is the number of updates over a fixed rate."""
        done = anechoic(tmp_path, "check", "case.toml", "--json", settings=[*settings, *more])
        return json.loads(done.stdout)["estimated_seconds"]

    ratio = updates() / updates("mesh.follow=none")
    assert ratio <= 2
