"""On the mesh of configs/seam.toml: what the boundary adds to a step, and the wait for halos.

The exit code is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

from product import ROOT, Summary, Targets, call, run

SHORT = ("time.end=0.08", "solver.skip_quiet=false", "output.slice=[]", "output.segy=false")


def seam_case(folder: Path) -> Path:
    call("model", "salt", "-o", folder / "salt.h5")
    case = folder / "seam.toml"
    case.write_text((ROOT / "configs/seam.toml").read_text())
    return case


def seconds_per_second(case: Path, *overrides: str) -> float:
    summary = run(case, *SHORT, *overrides)
    return float(summary["stepping_seconds"] / (summary["steps"] * summary["time_step"]))


def boundary_share(summary: Summary) -> float:
    """From the kernels' own timers, since two runs differ by more than the figure itself."""
    seconds = summary["kernel_seconds"]
    boundary = seconds["sides"] + seconds["edges"] + seconds["corners"]
    return float(boundary / (summary["stepping_seconds"] - boundary))


def main(folder: Path) -> bool:
    targets, case = Targets(), seam_case(folder)
    for scheme in ("rk4", "multirate"):
        for order, most in ((3, 5), (6, 9)):
            summary = run(case, *SHORT, f"time.scheme={scheme}", f"boundary.order={order}")
            targets.at_most(
                f"{scheme}: % that order {order} adds", 100 * boundary_share(summary), most
            )
        summary = run(case, *SHORT, f"time.scheme={scheme}", "time.end=0.2", ranks=2)
        wait = summary["halo_wait_seconds"] / summary["stepping_seconds"]
        targets.at_most(f"{scheme}: % of halo wait on two ranks", 100 * wait, 5)
    # The multirate predictor also costs more in tetrahedra that have a triangle, which only whole
    # runs show.
    orders = (0, 3, 6)
    rounds = [[seconds_per_second(case, f"boundary.order={n}") for n in orders] for _ in range(2)]
    plain, *others = map(min, zip(*rounds, strict=True))
    for order, cost in zip(orders[1:], others, strict=True):
        targets.note(f"multirate: % that order {order} adds, whole runs", 100 * (cost / plain - 1))
    return targets.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(Path(name)))
