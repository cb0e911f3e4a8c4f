"""Runs a shot with anechoic: in f32, on one thread."""

import itertools
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import product
from peers.shots import Seabed, Shot


@dataclass(frozen=True)
class Settings:
    degree: int
    bricks: tuple[int, int, int]
    low: tuple[float, float, float]
    high: tuple[float, float, float]
    order: int
    shift: float
    # Of the bricks along z, those above a sea floor.
    water_bricks: int = 0
    # These meshes have one or two rate levels, which at high degrees is too few for multirate.
    scheme: str = "rk4"


def write_mesh(path: Path, seabed: Seabed | None, settings: Settings) -> None:
    """Bricks of six tetrahedra, stretched along z to follow any sea floor, as a Gmsh file."""
    low, high, bricks = settings.low, settings.high, settings.bricks
    corners = [count + 1 for count in bricks]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(np.prod(corners))]
    xs, ys = (np.linspace(low[axis], high[axis], corners[axis]) for axis in (0, 1))
    floor = seabed.depth(xs) if seabed else np.full_like(xs, low[2])
    for number, (i, j, k) in enumerate(np.ndindex(*corners), 1):
        z = np.interp(
            k, [0, settings.water_bricks, bricks[2]], np.array([low[2], floor[i], high[2]])
        )
        lines.append(f"{number} {xs[i]} {ys[j]} {z}")
    lines += ["$EndNodes", "$Elements", str(6 * np.prod(bricks))]
    # Each tetrahedron is a walk across its brick, along the diagonal (1, 1, -1). That is the
    # shorter one over a deepening floor, and it does not point at the cube's corner receivers.
    down = corners[2]
    walks = itertools.permutations([corners[1] * down, down, -1])
    for number, (brick, walk) in enumerate(itertools.product(np.ndindex(*bricks), walks), 1):
        vertices = np.cumsum([np.ravel_multi_index(brick, corners) + 2, *walk])
        tag = 1 if brick[2] < settings.water_bricks else 2
        lines.append(f"{number} 4 2 {tag} {tag} {' '.join(map(str, vertices))}")
    path.write_text("\n".join([*lines, "$EndElements", ""]))


def write_case(path: Path, shot: Shot, settings: Settings) -> None:
    keys: dict[str, object] = {
        "mesh.file": "mesh.msh",
        "medium.velocity": shot.speed,
        "medium.density": shot.density,
        "boundary.order": settings.order,
        "boundary.shift": settings.shift,
        "receivers.points": shot.receivers.tolist(),
        "receivers.interval": shot.interval,
        "solver.degree": settings.degree,
        "time.scheme": settings.scheme,
        "time.end": shot.end,
    }
    source = f"position = {shot.source.tolist()}, frequency = {shot.frequency}"
    tables = [f"source = [{{ {source}, delay = {shot.delay} }}]"]
    if shot.seabed:
        keys["boundary.zmin"] = "free"
        sediment = f"velocity = {shot.seabed.speed}, density = {shot.seabed.density}"
        tables.append(f"medium.region = [{{ tag = 2, {sediment} }}]")
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    path.write_text("\n".join([*lines, *tables, ""]))


def run(shot: Shot, settings: Settings) -> tuple[np.ndarray, product.Summary]:
    """The traces and the run's summary."""
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        write_mesh(case.with_name("mesh.msh"), shot.seabed, settings)
        write_case(case, shot, settings)
        summary = product.run(case)
        with h5py.File(case.with_name("out") / "traces.h5") as file:
            return file["pressure"][:], summary
