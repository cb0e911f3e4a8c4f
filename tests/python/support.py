"""Runs the binary that the variable ANECHOIC names."""

import os
import subprocess

BINARY = os.path.abspath(os.environ["ANECHOIC"])

MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def anechoic(folder, *arguments, settings=(), ranks=1, succeeds=True):
    """Runs it in a folder, with each setting as a `--set`."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, BINARY, *arguments, *(f"--set={setting}" for setting in settings)]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | MPI, capture_output=True, text=True, check=False
    )
    assert (done.returncode == 0) == succeeds, done.stderr
    return done
