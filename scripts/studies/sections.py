"""The shots of tests/sections, and their error against converged traces."""

import tomllib
from pathlib import Path

import numpy as np

from .runs import ROOT, Array, misfit

NAMES = ["salt", "overthrust", "dome"]


def case(name: str) -> Path:
    return ROOT / "tests/sections" / name / "case.toml"


def has_model(name: str) -> bool:
    file = tomllib.loads(case(name).read_text())["medium"]["velocity"]["file"]
    return bool((case(name).parent / file).exists())


def error(name: str, pressure: Array) -> float:
    """The root mean square over the traces of each one's relative 2-norm error."""
    errors = misfit(pressure, np.load(case(name).with_name("expected.npy")), axis=1)
    return float(np.sqrt(np.mean(errors**2)))
