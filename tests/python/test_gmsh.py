"""Gmsh writes meshes for anechoic to read, and reads those that anechoic writes."""

import json

import gmsh
import meshio
import numpy as np
import pytest
from support import anechoic

SHOT = """
source = [{ position = [0.1, 0.1, 0.1], frequency = 1.0 }]
receivers.points = [[0.9, 0.9, 0.9]]
time.end = 1.0
"""

REGIONS = """
mesh.file = "in.msh"
medium.region = [{ tag = "all", velocity = 1.0 }, { tag = "lens", velocity = 3.0 }]
"""


def on_case(folder, keys, *arguments, succeeds=True):
    (folder / "case.toml").write_text(keys + SHOT)
    return anechoic(folder, *arguments, "case.toml", succeeds=succeeds)


@pytest.fixture(autouse=True)
def session():
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.3)
    yield
    gmsh.finalize()


def mesh_cube_with(body, join=True):
    """Meshes the unit cube and another volume, and returns the number of cells."""
    cube = gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    if join:
        gmsh.model.occ.fragment([(3, cube)], [(3, body)])
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [tag for _, tag in gmsh.model.getEntities(3)], name="all")
    gmsh.model.addPhysicalGroup(3, [body], name="lens")
    gmsh.model.addPhysicalGroup(2, [gmsh.model.getEntities(2)[0][1]], name="wall")
    gmsh.model.mesh.generate(3)
    return len(gmsh.model.mesh.getElementsByType(4)[0])


@pytest.mark.parametrize("version, binary", [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)])
@pytest.mark.parametrize("variant", ["plain", "parametric", "cubic", "partitioned", "ghosts"])
def test_every_way_that_gmsh_saves_gives_the_same_medium(tmp_path, version, binary, variant):
    cells = mesh_cube_with(gmsh.model.occ.addBox(0.25, 0.25, 0.25, 0.5, 0.5, 0.5))
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.option.setNumber("Mesh.SaveParametric", variant == "parametric")
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", variant == "ghosts")
    if variant == "cubic":
        gmsh.model.mesh.setOrder(3)
    if variant in ("partitioned", "ghosts"):
        gmsh.model.mesh.partition(3)
    gmsh.write(str(tmp_path / "in.msh"))

    result = on_case(tmp_path, REGIONS, "check", "--json")
    facts = json.loads(result.stdout)
    assert facts["cells"] == cells
    assert facts["velocity_mean"] == pytest.approx(7 / 8 + 3 / 8, rel=1e-12)
    assert ("straightened" in result.stderr) == (variant == "cubic")


@pytest.mark.parametrize(
    "box, cause",
    [
        ((1, 0, 0, 1, 1, 1), "touch at"),
        ((1, 0.2, 0.3, 1, 0.45, 0.5), "hanging nodes"),
        ((0.2, 0.2, 0.2, 0.5, 0.5, 0.5), "overlap"),
    ],
)
def test_volumes_that_were_not_joined_are_refused(tmp_path, box, cause):
    mesh_cube_with(gmsh.model.occ.addBox(*box), join=False)
    gmsh.write(str(tmp_path / "in.msh"))
    result = on_case(tmp_path, REGIONS + 'boundary.other = "rigid"', "check", succeeds=False)
    assert result.returncode == 2
    assert cause in result.stderr


def test_gmsh_and_meshio_read_a_written_mesh_and_its_medium(tmp_path):
    keys = """
    mesh = { min = [0, 0, 0], max = [1, 1, 1], max_frequency = 4.0 }
    medium = { velocity = 1.0, layer = [{ top = 0.5, velocity = 4.0, density = 2000.0 }] }
    """
    on_case(tmp_path, keys, "mesh", "-o", "out.msh")

    gmsh.open(str(tmp_path / "out.msh"))
    elements = np.sort(gmsh.model.mesh.getElementsByType(4)[0])
    assert min(gmsh.model.mesh.getElementQualities(elements, "minDetJac")) > 0
    volumes = gmsh.model.mesh.getElementQualities(elements, "volume")
    assert volumes.sum() == pytest.approx(1)
    _, _, velocity, _, _ = gmsh.view.getHomogeneousModelData(gmsh.view.getTags()[0], 0)
    assert volumes @ velocity == pytest.approx(2.5)
    names = [gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups(3)]
    assert names[0] == "velocity 1.0, density 1000.0"

    density = meshio.read(tmp_path / "out.msh", "gmsh").cell_data["density"][0]
    assert volumes @ density == pytest.approx(1500)
