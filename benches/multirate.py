"""Local time stepping against Runge-Kutta, each at its automatic step, in time to the same end.

No cell is skipped, so a short run stands for a long one. The error is that of `error.csv`, against
the exact solution, on the meshes whose medium is uniform. The exit code is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import gmsh
from product import Targets, check, run
from seam import seam_case, seconds_per_second

SCHEMES = ("rk4", "multirate")
CUBE = """\
medium = { velocity = 1, density = 1 }
boundary.order = 3
source = [{ position = [0.2, 0.1, 0], frequency = 2.5, delay = 0.5 }]
solver.skip_quiet = false
time.end = 1
output.error_interval = 1
"""


def write_graded_mesh(path: Path) -> None:
    """The unit cube, four times finer at one point than far from it, with its slivers left in."""
    gmsh.initialize(readConfigFiles=False)
    for name, value in {
        "General.Terminal": 0,
        "Mesh.Optimize": 0,
        "Mesh.MeshSizeMax": 0.14,
    }.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.occ.addBox(-0.5, -0.5, -0.5, 1, 1, 1)
    gmsh.model.occ.synchronize()
    size = gmsh.model.mesh.field.add("MathEval")
    distance = "sqrt((x - 0.2)^2 + (y - 0.1)^2 + z^2)"
    gmsh.model.mesh.field.setString(size, "F", f"0.035 + 0.2 * {distance}")
    gmsh.model.mesh.field.setAsBackgroundMesh(size)
    gmsh.model.mesh.generate(3)
    gmsh.write(str(path))
    gmsh.finalize()


def compare(targets: Targets, name: str, case: Path, least: float) -> None:
    seconds, errors = [], []
    for scheme in SCHEMES:
        summary = run(case, f"time.scheme={scheme}")
        seconds.append(summary["stepping_seconds"])
        errors.append(float(case.with_name("out").joinpath("error.csv").read_text().split(",")[-1]))
        targets.note(f"{name}, {summary['cells']:,} cells, {scheme}: seconds", seconds[-1])
        targets.note(f"{name}, {scheme}: error", errors[-1])
    targets.at_least(f"{name}: speed-up", seconds[0] / seconds[1], least)
    targets.at_most(f"{name}: ratio of errors", errors[1] / errors[0], 1.2)


def main(folder: Path) -> bool:
    targets, case = Targets(), folder / "cube.toml"
    box = "min = [-0.5, -0.5, -0.5], max = [0.5, 0.5, 0.5]"
    case.write_text(f"mesh = {{ {box}, cells = [23, 23, 23] }}\n{CUBE}")
    compare(targets, "uniform mesh", case, 1.4)

    write_graded_mesh(folder / "graded.msh")
    case.write_text(f'mesh.file = "graded.msh"\n{CUBE}')
    targets.note("Gmsh mesh: rate levels", len(check(case)["tier_cells"]))
    compare(targets, "Gmsh mesh", case, 10)

    case = seam_case(folder)
    costs = [seconds_per_second(case, f"time.scheme={scheme}") for scheme in SCHEMES]
    for scheme, cost in zip(SCHEMES, costs, strict=True):
        targets.note(f"SEAM, {scheme}: seconds for each second of the record", cost)
    targets.at_least("SEAM: speed-up", costs[0] / costs[1], 2.3)
    return targets.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(Path(name)))
