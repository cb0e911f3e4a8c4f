#!/usr/bin/env python3
"""Measures how set-up from a prepared mesh grows from 1.2 to 12 million cells, and over 8 ranks.

benches/setup_at_scale.py [--cells 1.2e6] [--factor 10] [--ranks 8]

The meshes are equal bricks in the salt model, at degree 1. ANECHOIC names the binary (default:
target/release/anechoic). The exit code is 1 if a target is missed.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from product import call

VOLUME = 35e3 * 40e3 * 15e3
CASE = """\
medium.velocity = { file = "salt.h5", dataset = "velocity" }
medium.density = { file = "salt.h5", dataset = "density" }
boundary.zmin = "free"
source = [{ position = [10000, 10000, 1500], frequency = 0.02 }]
receivers.points = [[20000, 10000, 1500]]
solver = { degree = 1, device = "cpu", skip_quiet = false }
time.end = 1e-3
"""


def prepare(case: Path, cells: float) -> Path:
    mesh, size = case.with_name(f"{cells:.0f}.h5"), (6 * VOLUME / cells) ** (1 / 3)
    start = time.perf_counter()
    call("mesh", case, "-o", mesh, "--set", f"mesh.size={size}", "--force")
    seconds, megabytes = time.perf_counter() - start, mesh.stat().st_size / 1e6
    print(f"prepared about {cells:,.0f} cells in {seconds:.1f} s: {megabytes:.0f} MB", flush=True)
    return mesh


def run(case: Path, mesh: Path, ranks: int) -> dict[str, Any]:
    output = case.with_name("out")
    flags = ["--set", f"mesh.file={mesh}", "--output", output, "--threads", 1, "--force"]
    call("run", case, *flags, ranks=ranks)
    summary: dict[str, Any] = json.loads((output / "summary.json").read_text())
    cells, seconds, peak = (summary[key] for key in ("cells", "setup_seconds", "peak_memory_bytes"))
    print(
        f"{cells:,} cells on {ranks} rank(s): set-up {seconds:.2f} s, peak {peak / 1e6:.0f} MB",
        f"({1e6 * seconds / cells:.2f} us and {peak / cells:.0f} B a cell)",
        flush=True,
    )
    return summary


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=float, default=1.2e6, help="of the smaller mesh")
    parser.add_argument("--factor", type=float, default=10, help="between the two meshes")
    parser.add_argument("--ranks", type=int, default=8)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_text(CASE)
        call("model", "salt", "-o", case.with_name("salt.h5"), "--spacing", 200)
        small = run(case, prepare(case, options.cells), 1)
        mesh = prepare(case, options.cells * options.factor)
        large, divided = run(case, mesh, 1), run(case, mesh, options.ranks)
        facts = call(
            "check", case, "--set", f"mesh.file={mesh}", "--ranks", options.ranks, "--json"
        )

    def growth(key: str) -> float:
        return float(large[key] / large["cells"] / (small[key] / small["cells"]))

    peak = "peak_memory_bytes"
    results = [
        ("set-up time a cell, large over small", growth("setup_seconds"), 1.3),
        ("memory a cell, large over small", growth(peak), 1.3),
        ("largest rank's peak over one rank's", divided[peak] / large[peak], 1.6 / options.ranks),
        ("busiest rank's work over the mean", json.loads(facts)["partition"]["imbalance"], 1.03),
    ]
    for name, value, target in results:
        print(f"{name:38}{value:7.3f}  at most {target:.2f}{'' if value <= target else '  MISSED'}")
    return int(any(value > target for _, value, target in results))


if __name__ == "__main__":
    sys.exit(main())
