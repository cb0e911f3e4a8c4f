"""Time to 1 % and 0.3 % trace error beside Devito, on one thread, with each code tuned.

The shots are in peers/shots.py. Each time is the best of several runs, taken in turns, of the
stepping alone. The exit code is 1 if a code misses the error that its settings were tuned for.
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np
from peers import anechoic_shot, devito_shot, marine_reference
from peers.anechoic_shot import Settings as Ours
from peers.devito_shot import Settings as Theirs
from peers.shots import LONG, MARINE, SHORT, Shot, misfit


class Contest(NamedTuple):
    shot: Shot
    tolerance: float
    ours: Ours
    theirs: Theirs


# The smallest box that holds the receivers of the short and the long shot.
CUBE = (-0.45, -0.45, -0.45), (0.45, 0.48, 0.45)

CONTESTS = [
    Contest(
        SHORT,
        0.01,
        Ours(6, (4, 4, 3), *CUBE, order=2, shift=4),
        Theirs(12, (32, 32, 32), (0.07,) * 3, 0.9, damping=6.4, power=2.83, matching=0.9),
    ),
    Contest(
        SHORT,
        0.003,
        Ours(6, (5, 4, 4), *CUBE, order=3, shift=4),
        Theirs(12, (40, 42, 42), (0.0633,) * 3, 0.919, damping=4.77, power=3.69, matching=0.876),
    ),
    Contest(
        LONG,
        0.01,
        Ours(6, (4, 4, 3), *CUBE, order=2, shift=4),
        Theirs(12, (32, 32, 32), (0.07,) * 3, 0.92, damping=7.5, power=2.8, matching=0.9),
    ),
    Contest(
        LONG,
        0.003,
        Ours(6, (5, 4, 4), *CUBE, order=4, shift=4),
        Theirs(12, (48, 46, 46), (0.0625,) * 3, 0.91, 5.4, power=2.7, matching=0.85, reach=5),
    ),
    Contest(
        MARINE,
        0.01,
        Ours(6, (8, 1, 3), (0, -100, 0), (1200, 150, 600), order=4, shift=20, water_bricks=2),
        Theirs(
            space_order=12,
            points=(64, 30, 40),
            spacing=(41.6, 56.9, 26.3),
            band=0.92,
            damping=8.6,
            power=3.5,
            matching=1.37,
            density_filter=(1.166, -0.01, -0.0258),
            compliance_filter=(1.09, 0.003, 0.0065),
        ),
    ),
    Contest(
        MARINE,
        0.003,
        Ours(6, (8, 2, 5), (0, -150, 0), (1200, 190, 640), order=4, shift=20, water_bricks=3),
        Theirs(
            space_order=12,
            points=(96, 48, 72),
            spacing=(35.2, 50.6, 19.0),
            band=0.91,
            damping=6.5,
            power=3.4,
            matching=1.18,
            density_filter=(1.013, -0.0074, -0.0187),
            compliance_filter=(1.076, 0.0038, 0.0103),
        ),
    ),
]

KERNELS = ("volume", "sides", "edges", "corners")
HEADINGS = (
    "Shot",
    "Target",
    "anechoic: error",
    "stepping (s)",
    "set-up (s)",
    ", ".join(KERNELS) + " (%)",
    "Devito: error",
    "kernel (s)",
    "anechoic / Devito",
)


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def hold(contest: Contest, repeats: int) -> bool:
    """Prints the contest's row, and returns whether both codes met its tolerance."""
    shot = contest.shot
    reference = np.load(marine_reference.STORED) if shot.seabed else shot.direct_wave(shot.source)
    simulation = devito_shot.Simulation(shot, contest.theirs)
    operator = simulation.operator()
    our_runs, their_runs = [], []
    for _ in range(repeats):
        our_runs.append(anechoic_shot.run(shot, contest.ours))
        their_runs.append(simulation.run(operator))
    our_traces, summary = min(our_runs, key=lambda run: run[1]["stepping_seconds"])
    their_traces, their_seconds = min(their_runs, key=lambda run: run[1])

    errors = [misfit(traces, reference) for traces in (our_traces, their_traces)]
    met = [error <= contest.tolerance for error in errors]
    our_error, their_error = (
        f"{100 * error:.3f} %{'' if good else ' (missed)'}"
        for error, good in zip(errors, met, strict=True)
    )
    seconds = summary["stepping_seconds"]
    print_row(
        shot.name,
        f"{100 * contest.tolerance:g} %",
        our_error,
        f"{seconds:.3f}",
        f"{summary['setup_seconds']:.3f}",
        ", ".join(f"{100 * summary['kernel_seconds'][name] / seconds:.0f}" for name in KERNELS),
        their_error,
        f"{their_seconds:.4f}",
        f"{seconds / their_seconds:.1f}",
    )
    return all(met)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each code (default: 3)")
    parser.add_argument(
        "--recompute-reference",
        action="store_true",
        help="first solve the marine shot again and check its convergence (about two minutes)",
    )
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if arguments.recompute_reference:
        marine_reference.recompute()
    print_row(*HEADINGS)
    print_row(*["---"] * len(HEADINGS))
    met = [hold(contest, arguments.repeats) for contest in CONTESTS]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
