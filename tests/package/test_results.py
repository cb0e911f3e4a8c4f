"""What goes in as arrays, and what comes out."""

import os
import runpy
from pathlib import Path

import h5py
import matplotlib
import numpy as np
import pytest
from support import anechoic as command

import anechoic

matplotlib.use("agg")
ROOT = Path(__file__).parents[2]

CASE = """
mesh = { min = [0, 0, 0], max = [600, 300, 300] }
medium.velocity = { file = "v.npy", spacing = [100, 100, 75] }
source = [{ frequency = 5 }]
shots.points = [[150, 150, 150], [200, 100, 100]]
receivers = { points = [[450, 150, 150], [350, 100, 200]], velocity = true }
time.end = 0.8
"""


def ricker(time, frequency=5):
    phase = (np.pi * frequency * (time - 1.5 / frequency)) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def exact(points, time, speed=1500):
    distance = np.linalg.norm(points - [150, 150, 150], axis=-1)[..., None]
    return ricker(time - distance / speed) / (4 * np.pi * distance)


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("precision", ["f32", "f64"])
def test_a_path_a_dict_and_the_command_give_the_same_bits(tmp_path, gridded, speeds, precision):
    np.save(tmp_path / "v.npy", speeds)
    (tmp_path / "case.toml").write_text(f"{CASE}solver.precision = '{precision}'")
    command(tmp_path, "run", "case.toml")
    gridded["shots"] = {"values": np.array([[150, 150, 150], [200, 100, 100]])}
    gridded["receivers"]["velocity"] = np.True_
    gridded["solver"] = {"precision": precision, "degree": None}
    simulation = anechoic.Simulation(gridded, threads=1)
    one_by_one = simulation.run(shot=2) + simulation.run(shot=1)
    for shots in (anechoic.run(tmp_path / "case.toml"), anechoic.run(gridded), one_by_one):
        assert sorted(shot.number for shot in shots) == [1, 2]
        for shot in shots:
            with h5py.File(tmp_path / f"case-out/shot-000{shot.number}/traces.h5") as file:
                for name in ("time", "pressure", "velocity", "position", "source_position"):
                    assert getattr(shot, name).dtype == file[name].dtype
                    assert np.array_equal(getattr(shot, name), file[name]), name
                assert shot.name == list(file["name"].asstr())


def test_any_type_order_strides_and_byte_order_give_the_same_bits(gridded, speeds):
    (expected,) = anechoic.run(gridded)
    unaligned = np.frombuffer(b"x" + speeds.tobytes(), offset=1).reshape(speeds.shape)
    forms = [speeds.astype(kind) for kind in ("f2", "f4", ">f4", ">f8", "g", "i4")]
    forms += [
        np.asfortranarray(speeds),
        speeds.repeat(2, axis=1)[:, ::2],
        speeds[::-1].copy()[::-1],
    ]
    for form in [*forms, unaligned, np.ma.array(speeds), speeds.tolist()]:
        gridded["medium"]["velocity"]["values"] = form
        assert np.array_equal(anechoic.run(gridded)[0].pressure, expected.pressure)


def test_a_wavelet_and_receivers_from_arrays_give_the_exact_traces(water):
    time = np.arange(0, 0.6, 0.004)
    water["receivers"] = {"values": np.array([[450, 150, 150], [350, 100, 200]], "f4")}
    for wavelet in (
        {"wavelet": {"values": ricker(time)}, "step": 0.004},
        {"wavelet": np.column_stack([time, ricker(time)])},
    ):
        water["source"] = {"position": np.full(3, 150), **wavelet}
        (shot,) = anechoic.run(water)
        assert error(shot.pressure, exact(shot.position, shot.time)) < 0.02


def test_nothing_is_written_unless_asked(tmp_path, monkeypatch, water):
    monkeypatch.chdir(tmp_path)
    water["output"] = {"segy": True, "snapshot_interval": 0.4}
    (quiet,) = anechoic.run(water)
    assert os.listdir() == []
    (shot,) = anechoic.run(water, output=Path("out"))
    assert {"traces.h5", "traces.segy", "gather.png", "summary.json"} <= set(os.listdir("out"))
    assert np.array_equal(shot.pressure, quiet.pressure)
    water["output"]["directory"] = "out"
    with pytest.raises(anechoic.CaseError, match="already holds results"):
        anechoic.run(water)
    anechoic.run(water, force=True)


def test_snapshots_and_slices_hold_the_exact_field_on_their_grids(water):
    water["output"] = {"snapshot_interval": 0.25, "slice": {"axis": "y", "at": 90, "interval": 0.5}}
    (shot,) = anechoic.run(water, snapshot_spacing=25)
    assert shot.snapshots.pressure.shape == (4, 25, 13, 13)
    for frames, frame in ((shot.snapshots, 2), (shot.slices[0], 1)):
        points = np.stack(np.meshgrid(frames.x, frames.y, frames.z, indexing="ij"), axis=-1)
        far = points[..., 0] > 300
        expected = exact(points[far], frames.time[frame])[:, 0]
        # The field is that of the source's ball, which is a little smoother than a point's.
        assert error(frames.pressure[frame][far], expected) < 0.2
    assert shot.slices[0].to_xarray().sel(y=90).dims == ("time", "x", "z")


def test_a_new_medium_keeps_the_mesh_and_the_times_and_is_right(gridded, speeds):
    gridded["medium"]["velocity"]["values"] = np.full(speeds.shape, 1500)
    for scheme in ("multirate", "rk4"):
        simulation = anechoic.Simulation(gridded | {"time": {"end": 0.8, "scheme": scheme}})
        before, (first,) = simulation.summary, simulation.run()
        simulation.set_medium(velocity=np.full(speeds.shape, 4500, "f4"))
        (fast,) = simulation.run()
        assert simulation.summary["cells"] == before["cells"]
        assert simulation.summary["time_step"] < 0.35 * before["time_step"]
        assert np.array_equal(fast.time, first.time)
        assert error(fast.pressure, exact(fast.position, fast.time, 4500)) < 0.02


def test_a_new_medium_lies_as_the_array_that_it_replaces(gridded, speeds):
    gridded["mesh"]["cells"], gridded["time"]["step"] = [6, 3, 3], 0.002
    # A simulation keeps the boundary that was chosen for its first medium.
    gridded["boundary"] = {"order": 3, "reference_speed": 1800, "shift": 8}
    (expected,) = anechoic.run(gridded)
    in_km = np.full(speeds.T.shape, 1.5)
    gridded["medium"]["velocity"] |= {"values": in_km, "fastest": "xyz", "scale": 1000}
    simulation = anechoic.Simulation(gridded)
    simulation.set_medium(speeds.T / 1000)
    assert error(simulation.run()[0].pressure, expected.pressure) < 1e-5

    for wrong, cause in (
        (speeds / 1000, "has the shape"),
        (speeds.T / 100, "cannot be stable"),
        (np.where(speeds.T > 1900, np.nan, 1.5), "NaN"),
        (-1, "positive"),
    ):
        with pytest.raises(anechoic.CaseError, match=cause):
            simulation.set_medium(wrong)
    assert error(simulation.run()[0].pressure, expected.pressure) < 1e-5


def test_a_shot_converts_to_xarray_and_obspy(water):
    water["receivers"] |= {"velocity": True, "interval": 0.004}
    (shot,) = anechoic.run(water)
    table, stream = shot.to_xarray(), shot.to_obspy()
    assert table.pressure.sel(receiver="2", time=0.4) == shot.pressure[1, 100]
    assert np.array_equal(table.velocity.sel(axis="z"), shot.velocity[..., 2])
    (trace,) = stream.select(station="1", channel="UX")
    assert np.array_equal(trace.data, shot.velocity[0, :, 0])
    assert (len(stream), trace.stats.delta, trace.stats.distance) == (8, 0.004, 300)
    assert len(shot.plot().lines) == 2


@pytest.mark.filterwarnings("error::anechoic.CaseWarning")
def test_the_readmes_example_draws_a_gather(tmp_path, monkeypatch):
    example = ROOT / "examples/gather.py"
    assert f"```python\n{example.read_text()}```" in (ROOT / "README.md").read_text()
    monkeypatch.chdir(tmp_path)
    shot = runpy.run_path(example)["shot"]
    # The direct wave, 100 m from the source, begins no sooner than its wavelet allows.
    peak = shot.time[np.abs(shot.pressure[0]).argmax()]
    assert abs(peak - (0.375 + 100 / 1500)) < 0.1
    assert (tmp_path / "gather.png").stat().st_size > 20_000
