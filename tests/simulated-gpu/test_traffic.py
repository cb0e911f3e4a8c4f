"""What the kernels move and hold, counted from their accesses, and what crosses the bus."""

import pytest

# The source has not begun: on so small a mesh, its terms would be a large part of the traffic.
SILENT = "source=[{ position = [0.3, 0.3, 0.3], frequency = 3.0, delay = 100.0 }]"
VOLUME = ("solver.degree=3", "solver.precision=f32", "boundary.order=0", "medium.layer=[]", SILENT)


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


def test_the_volume_holds_at_most_1_2_kb_a_cell(bench):
    held = {}
    # Both are large enough that the buffers for copies have their full size.
    for bricks in (14, 16):
        time = ("time.scheme=rk4", "time.step=0.001", "time.end=0.001")
        bench.run(f"{bricks}", *VOLUME, *time, f"mesh.cells=[{bricks}, {bricks}, {bricks}]")
        held[6 * bricks**3] = bench.reports(f"{bricks}")[0]["peak_bytes"]
    (few, less), (many, more) = held.items()
    print(f"{(more - less) / (many - few):.0f} bytes a cell")
    assert 640 < (more - less) / (many - few) <= 1200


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
