"""What the kernels move and hold, counted from their accesses, and what the host copies."""

import subprocess

import pytest

# The source has not begun: on so small a mesh, its terms would be a large part of the traffic.
# A case needs one that has, so that one is silent.
LATE_SOURCE = """source=[
    { position = [0.3, 0.3, 0.3], frequency = 3.0, delay = 100.0 },
    { position = [0.3, 0.3, 0.3], frequency = 3.0, amplitude = 0 }]"""
VOLUME = (
    "solver.degree=3",
    "solver.precision=f32",
    "boundary.order=0",
    "medium.layer=[]",
    LATE_SOURCE,
)
# Points need no steps after the end.
VOLUME += ("solver.spread=0", "medium.sampling=mean")


def run_cube(bench, scheme, bricks):
    """Two runs of different length, whose difference is free of the first pass and the set-up."""
    reports, summaries = [], []
    for steps in (1, 2):
        output = f"{bricks}-{steps}"
        time = (f"time.scheme={scheme}", "time.step=0.001", f"time.end={steps / 1000}")
        bench.run(output, *VOLUME, *time, f"mesh.cells=[{bricks}, {bricks}, {bricks}]")
        reports += bench.reports(output)
        summaries.append(bench.summary(output))
    passes = (summaries[1]["updates"] - summaries[0]["updates"]) / 80
    short, long = (report["kernels"]["volume"] for report in reports)
    return {name: (long[name] - short[name]) / passes for name in long}


@pytest.mark.parametrize("scheme", ["rk4", "multirate"])
def test_the_volume_moves_at_most_2_kb_a_cell_and_pass(bench, scheme):
    each = run_cube(bench, scheme, 8)
    asked = each["bytes_read"] + each["bytes_written"]
    sectors = 32 * (each["sectors_read"] + each["sectors_written"])
    print(f"{scheme}: {asked:.0f} bytes asked for, {sectors:.0f} in whole sectors")
    # It cannot do with less than reading and writing the state.
    assert 640 < asked <= 2000
    assert 640 < sectors <= 2000


# Every third sheet of bricks is twice as fast, which gives two LTS interfaces in nine cells.
SHEETS = ", ".join(
    f"{{ top = {k / 10}, velocity = {2.2 if k % 3 == 1 else 1} }}" for k in range(12)
)


@pytest.mark.parametrize(("scheme", "rate_levels"), [("rk4", 1), ("multirate", 2)])
def test_the_volume_holds_at_most_1_2_kb_a_cell(bench, scheme, rate_levels):
    # The batch of samples grows with the cells that a receiver touches: on both meshes, one.
    receiver = "receivers.points=[[0.313, 0.427, 0.541]]"
    time = (f"time.scheme={scheme}", "time.step=0.001", "time.end=0.001")
    held = {}
    # Both are large enough that the buffers for copies have their full size.
    for bricks in (14, 16):
        mesh = (f"mesh.cells=[{bricks}, {bricks}, 12]", f"medium.layer=[{SHEETS}]")
        bench.run(f"{bricks}", *VOLUME, *time, *mesh, receiver, WATCH_ONE_LAUNCH_IN=1000)
        summary = bench.summary(f"{bricks}")
        assert len(summary["tier_cells"]) == rate_levels
        held[summary["cells"]] = bench.reports(f"{bricks}")[0]["peak_bytes"]
    (few, less), (many, more) = held.items()
    print(f"{scheme}: {(more - less) / (many - few):.0f} bytes a cell")
    assert 640 < (more - less) / (many - few) <= 1200


# MPI's profiling interface lets a library stand in for one of its functions.
MPI_TRACER = """
#include <stdio.h>
int PMPI_Test(void*, void*, void*);
int MPI_Test(void* request, void* done, void* status) {
    fputs("polled\\n", stderr);
    return PMPI_Test(request, done, status);
}
"""


def test_a_rank_keeps_its_messages_moving_while_it_waits_for_the_device(bench):
    tracer = bench.folder / "tracer.so"
    command = ["gcc", "-shared", "-fPIC", "-xc", "-", "-o", tracer]
    subprocess.run(command, input=MPI_TRACER, text=True, check=True)
    small = ("solver.degree=1", "boundary.order=0", "time.scheme=rk4")
    log = bench.run("out", *small, ranks=2, env={"LD_PRELOAD": tracer})
    assert log.count("polled") >= 2 * 5 * bench.summary("out")["steps"]


def test_more_steps_add_no_device_wide_wait_and_move_no_fields(bench):
    for output, end in [("short", 0.3), ("long", 0.6)]:
        bench.run(output, f"time.end={end}", ranks=2)
    short, long = (
        sum(report["device_waits"] for report in bench.reports(output))
        for output in ("short", "long")
    )
    assert long == short

    for output, end in [("short-alone", 0.3), ("long-alone", 0.6)]:
        bench.run(output, f"time.end={end}")
    (short,), (long,) = bench.reports("short-alone"), bench.reports("long-alone")
    samples = bench.summary("long-alone")["samples"] - bench.summary("short-alone")["samples"]
    assert long["bytes_to_device"] == short["bytes_to_device"]
    assert 0 < long["bytes_to_host"] - short["bytes_to_host"] < 1000 * samples
