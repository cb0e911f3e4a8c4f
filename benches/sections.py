"""The error and the cost of the default method and of the paper's, on tests/sections."""

import sys
import tempfile
from pathlib import Path

from product import ANECHOIC, ROOT, Summary, Targets, call, sets

sys.path.insert(0, str(ROOT / "scripts"))
from studies import sections
from studies.runs import Run

METHODS = {
    "the paper's": ("medium.sampling=mean", "solver.spread=0"),
    "one material a cell": ("medium.sampling=mean",),
    "default": (),
    "no surface followed": ("mesh.follow=none",),
}


def measure(name: str, overrides: tuple[str, ...]) -> Summary:
    with tempfile.TemporaryDirectory() as folder:
        call("run", sections.case(name), "--output", folder, "--threads", 1, *sets(overrides))
        run = Run(Path(folder))
        return run.summary() | {"error": 100 * sections.error(name, run.dataset("pressure"))}


def main() -> None:
    print(
        f"{ANECHOIC}\n\n| Shot | Method | Cells | Error, % | Set-up, s | Stepping, s | Memory, MB |"
    )
    print("| --- " * 7 + "|")
    results: dict[str, dict[str, Summary]] = {}
    for name in filter(sections.has_model, sections.NAMES):
        for method, overrides in METHODS.items():
            run = results.setdefault(name, {})[method] = measure(name, overrides)
            print(
                f"| {name} | {method} | {run['cells']:,} | {run['error']:.3g} "
                f"| {run['setup_seconds']:.1f} | {run['stepping_seconds']:.1f} "
                f"| {run['peak_memory_bytes'] / 1e6:.0f} |",
                flush=True,
            )
    targets = Targets()
    for name, runs in results.items():
        default, mean = runs["default"], runs["one material a cell"]
        targets.at_most(f"{name}: error, %", default["error"], 1.5)
        for key, what in [("stepping_seconds", "stepping"), ("peak_memory_bytes", "memory")]:
            targets.at_most(f"{name}: {what} over one material's", default[key] / mean[key], 3)
        whole = default["setup_seconds"] + default["stepping_seconds"]
        targets.at_most(f"{name}: set-up's share of the run", default["setup_seconds"] / whole, 0.2)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
