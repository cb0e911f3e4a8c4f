"""Installs the package as users do, into new environments outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import BINARY, MPI

ROOT = Path(__file__).parents[2]

# The builds share their compiled dependencies, HDF5 among them.
ENVIRONMENT = os.environ | MPI | {"CARGO_TARGET_DIR": str(Path(BINARY).parents[1] / "pip")}


def run(folder, *command):
    return subprocess.check_output(command, cwd=folder, env=ENVIRONMENT, text=True)


def install(folder, *arguments):
    run(folder, sys.executable, "-m", "venv", "env")
    run(folder, "env/bin/pip", "install", *arguments)
    run(folder, "env/bin/python", ROOT / "examples/gather.py")
    assert (folder / "gather.png").exists()
    run(folder, "env/bin/anechoic", "init", "demo")


def test_the_command_comes_with_the_package(tmp_path):
    program = Path(sys.executable).with_name("anechoic")
    assert run(tmp_path, program, "--version") == run(tmp_path, BINARY, "--version")
    assert subprocess.run([program, "run", "absent.toml"], cwd=tmp_path).returncode == 2


@pytest.mark.slow
def test_a_wheel_needs_no_mpi_or_hdf5(tmp_path):
    run(tmp_path, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
    install(tmp_path, *tmp_path.glob("*.whl"))
    run(tmp_path, "env/bin/anechoic", "run", "demo.toml")
    assert (tmp_path / "demo-out/gather.png").exists()
    libraries = run(tmp_path, "ldd", *tmp_path.glob("env/lib/*/site-packages/anechoic/*.so"))
    assert "libc.so" in libraries and not any(name in libraries for name in ("hdf5", "mpi", "cuda"))


@pytest.mark.slow
def test_a_git_url_installs_with_the_option_for_mpi(tmp_path):
    option = "build-args=--features python,static-hdf5,cuda,mpi"
    assert option in (ROOT / "docs/python.md").read_text()
    install(tmp_path, f"git+file://{ROOT}", "--config-settings", option)
    assert "2 ranks" in run(tmp_path, "mpirun", "-n", "2", "env/bin/anechoic", "check", "demo.toml")
