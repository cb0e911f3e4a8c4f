"""The studies' Gmsh meshes. Each function writes a file into the lab and returns its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import gmsh

from .runs import Lab


@contextmanager
def meshing(file: Path, size: float) -> Iterator[None]:
    """Meshes the geometry that the block defines, with cells no larger than `size`."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        yield
        if not len(gmsh.model.mesh.getNodes()[0]):
            gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        gmsh.write(str(file))
    finally:
        gmsh.finalize()


def cube(lab: Lab, size: float) -> str:
    """The paper's box, [-0.5, 0.5]^3."""
    file = lab.path(f"cube-{size}.msh")
    if not file.exists():
        with meshing(file, size):
            gmsh.model.occ.addBox(-0.5, -0.5, -0.5, 1, 1, 1)
    return file.name


def box_around_sphere(lab: Lab, radius: float, size: float, size_on_sphere: float) -> str:
    """The box [-1, 1]^3 without a ball at its centre."""
    file = lab.path(f"sphere-{radius}-{size}-{size_on_sphere}.msh")
    if not file.exists():
        with meshing(file, size):
            box = gmsh.model.occ.addBox(-1, -1, -1, 2, 2, 2)
            gmsh.model.occ.cut([(3, box)], [(3, gmsh.model.occ.addSphere(0, 0, 0, radius))])
            gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
            gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
            grading = gmsh.model.mesh.field.add("MathEval")
            rule = f"{size_on_sphere} + 0.7 * Abs(Sqrt(x^2 + y^2 + z^2) - {radius})"
            gmsh.model.mesh.field.setString(grading, "F", rule)
            gmsh.model.mesh.field.setAsBackgroundMesh(grading)
    return file.name
