"""Runs cases through the command line, and keeps their results."""

import hashlib
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Keys of the case file and their values, as `--set` takes them.
Settings = dict[str, Any]

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("ANECHOIC", "anechoic")
SIDES = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]

CONDITIONS: dict[str, Settings] = {
    "paper": {"boundary.reference_speed": "local", "boundary.shift": 0},
    "default": {"boundary.reference_speed": "auto", "boundary.shift": "auto"},
}


def boundary(condition: str, order: int) -> Settings:
    return CONDITIONS[condition] | {"boundary.order": order}


def flags(settings: Settings) -> list[str]:
    return [f"--set={key}={json.dumps(value)}" for key, value in sorted(settings.items())]


def misfit(traces: Array, reference: Array, axis: int | None = None) -> Any:
    """The relative error in the 2-norm: of all samples together, or along one axis."""
    return np.linalg.norm(traces - reference, axis=axis) / np.linalg.norm(reference, axis=axis)


@dataclass
class Run:
    """The output folder of a finished run."""

    folder: Path

    def dataset(self, name: str) -> Array:
        with h5py.File(self.folder / "traces.h5") as file:
            return np.asarray(file[name], dtype=float)

    def curve(self, name: str) -> Array:
        """The two columns of error.csv or energy.csv."""
        return np.loadtxt(self.folder / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)

    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_text())


@dataclass
class Lab:
    """A folder of inputs and results. A case that has finished there is not run again."""

    folder: Path
    threads: int | None = None

    def path(self, name: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder.resolve() / name

    def check(self, case: str, settings: Settings) -> str:
        """What `check --json` prints."""
        self.path("check.toml").write_text(case)
        command = [BINARY, "check", str(self.path("check.toml")), "--json", *flags(settings)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def run(self, case: str, settings: Settings) -> Run:
        """Runs the text of a case file. Its paths are relative to this folder."""
        overrides = flags(settings)
        name = hashlib.sha256("\n".join([case, *overrides]).encode()).hexdigest()[:12]
        file, output = self.path(f"{name}.toml"), self.path(name)
        if not (output / "summary.json").exists():
            file.write_text(case)
            command = [BINARY, "run", str(file), *overrides]
            command += ["--output", str(output), "--force", "--quiet"]
            command += [f"--threads={self.threads}"] if self.threads else []
            # The studies use coarse meshes on purpose, so the warnings matter only in a failure.
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode != 0:
                raise RuntimeError(f"{file} {' '.join(overrides)}\n{done.stderr}")
            summary = Run(output).summary()
            cells, seconds = summary["cells"], summary["stepping_seconds"]
            print(f"ran {name}: {cells} cells, {seconds:.1f} s", file=sys.stderr)
        return Run(output)
