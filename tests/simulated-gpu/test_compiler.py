"""NVIDIA's real NVRTC and ptxas compile every kernel, with no GPU and no driver."""

import itertools
import re
import subprocess

import pytest
from bench import WHEELS, settings

NVRTC = WHEELS / "cuda_nvrtc" / "lib"
PTXAS = WHEELS / "cuda_nvcc" / "bin" / "ptxas"
CHORES = {"sew", "exchange", "put", "sample", "energy", "reorder"}

EVERY = itertools.product(range(1, 7), (0, 3, 16), ("f32", "f64"), (70, 80, 90))
# Each value of each setting, and the highest degree that must not spill on each architecture.
COVERING = [
    (1, 16, "f64", 70),
    (2, 0, "f64", 90),
    (3, 3, "f32", 80),
    (4, 16, "f32", 90),
    (4, 3, "f32", 70),
    (4, 0, "f32", 80),
    (5, 3, "f32", 70),
    (6, 16, "f64", 80),
]
COMBINATIONS = [pytest.param(*it, marks=() if it in COVERING else pytest.mark.slow) for it in EVERY]


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    """Orders share the volume's kernel, and degrees the chores."""
    return tmp_path_factory.mktemp("cache")


def spills(log):
    """For each kernel in the assembler's account, the bytes that it keeps outside registers."""
    found = re.findall(r"properties for (\w+)\n\D*(\d+) bytes stack frame, (\d+) bytes spill", log)
    return {name: int(stack) + int(spilled) for name, stack, spilled in found}


@pytest.mark.parametrize("scheme", ["rk4", "multirate"])
@pytest.mark.parametrize(("degree", "order", "precision", "architecture"), COMBINATIONS)
def test_every_kernel_compiles(bench, cache, degree, order, precision, architecture, scheme):
    changes = (
        f"solver.degree={degree}",
        f"boundary.order={order}",
        f"solver.precision={precision}",
        f"time.scheme={scheme}",
    )
    target = f"sm_{architecture}"
    arguments = ("tune", "case.toml", "--compile-for", target, "--ptx", "ptx", *settings(changes))
    log = bench.call(*arguments, env={"LD_LIBRARY_PATH": NVRTC, "ANECHOIC_CACHE": cache}).stdout
    assert "warning #" not in log
    levels = {"volume", "sides", "edges", "corners"} if order else {"volume"}
    assert spills(log).keys() == levels | CHORES
    if degree <= 4 and precision == "f32":
        # NVRTC has an assembler inside it. The one that stands alone must agree.
        for ptx in (bench.folder / "ptx").iterdir():
            command = [PTXAS, "-v", "--fmad=false", f"-arch={target}", ptx, "-o", f"{ptx}.cubin"]
            alone = subprocess.run(command, capture_output=True, text=True, check=True).stderr
            assert set(spills(alone).values()) == {0}, alone
        assert set(spills(log).values()) == {0}, log


def test_an_architecture_that_nvrtc_does_not_know_is_refused(bench):
    arguments = ("tune", "case.toml", "--compile-for", "sm_35")
    log = bench.call(*arguments, code=2, env={"LD_LIBRARY_PATH": NVRTC}).stderr
    assert "cannot compile for sm_35" in log
