"""Field geometry goes in, and segyio, ObsPy and SciPy find it again in what `export` writes."""

import os
import shutil
import subprocess

import h5py
import numpy as np
import obspy
import pytest
import segyio
from scipy.io import wavfile
from segyio import TraceField as Field
from support import BINARY, anechoic

SMALL = """
mesh = { min = [0, 0, 0], max = [600, 600, 600], cells = [2, 2, 2] }
medium = { velocity = 1500 }
source = [{ frequency = 1, delay = 1.0375 }]
solver = { device = "cpu" }
time = { end = 1.6 }
output = { pictures = false, segy = true }
"""

TOWED = """
shots.line = [{ from = [300, 300, 10], to = [400, 300, 10], count = 3 }]
receivers = { relative = true, interval = 0.01, points = [[-50, 0, 20], [-100, 0, 20]] }
"""


def run(folder, case, *flags, **options):
    (folder / "case.toml").write_text(case)
    return anechoic(folder, "run", "case.toml", "--threads", "1", *flags, **options)


def export(folder, name, *flags, **options):
    return anechoic(folder, "export", "case-out", "-o", name, *flags, **options)


def read(path):
    """The traces, their interval in seconds, and each header field with its scalar applied."""
    with segyio.open(path, ignore_geometry=True) as file:
        raw = {byte: file.attributes(byte)[:] for byte in segyio.tracefield.keys.values()}
        fields = dict(raw)
        for scalar, scaled in [
            (69, [41, 45, 49, 61, 65]),
            (71, [73, 77, 81, 85, 181, 185]),
            (215, [105, 109]),
        ]:
            factor = np.abs(raw[scalar]).clip(1).astype(float) ** np.sign(raw[scalar])
            fields |= {byte: raw[byte] * factor for byte in scaled}
        return file.trace.raw[:], segyio.tools.dt(file) / 1e6, fields


def pressure(folder, shot):
    with h5py.File(folder / f"case-out/shot-{shot:04}/traces.h5") as file:
        return file["pressure"][:]


def write_segy(path, headers, values, **binary):
    spec = segyio.spec()
    spec.format, spec.tracecount, spec.samples = 5, len(headers), 200.0 * np.arange(len(values))
    with segyio.create(path, spec) as file:
        file.bin.update(**binary)
        for index, header in enumerate(headers):
            file.header[index], file.trace[index] = header, np.float32(values)


def test_a_survey_is_one_file_with_the_headers_of_its_shots(tmp_path):
    run(tmp_path, SMALL + TOWED)
    for name in ("all.segy", "all.su", "all.wav"):
        export(tmp_path, name)
    expected = np.concatenate([pressure(tmp_path, shot) for shot in (1, 2, 3)])
    traces, interval, fields = read(tmp_path / "all.segy")
    assert (interval, list(fields[1]), list(fields[37])) == (0.01, [*range(1, 7)], [-50, -100] * 3)
    np.testing.assert_array_equal(traces, expected)
    np.testing.assert_array_equal(fields[21] - fields[21][0], (fields[181] - 275) / 25)
    for byte, own in read(tmp_path / "case-out/shot-0003/traces.segy")[2].items():
        assert byte in (1, 5) or (own == fields[byte][4:]).all()

    stream = obspy.read(tmp_path / "all.su", format="SU", byteorder="<")
    np.testing.assert_array_equal([trace.data for trace in stream], expected)
    header = stream[5].stats.su.trace_header
    assert (header.original_field_record_number, header.ensemble_number) == (3, fields[21][5])
    assert header.group_coordinate_x / -header.scalar_to_be_applied_to_all_coordinates == 300

    rate, sound = wavfile.read(tmp_path / "all.wav")
    in_turn = expected.reshape(3, 2, -1).transpose(0, 2, 1).reshape(-1, 2)
    assert rate == 100
    np.testing.assert_allclose(sound, in_turn / abs(expected).max(), atol=1e-6)
    export(tmp_path, "all.wav", "--force", "--rate=800", "--full-scale=1")
    np.testing.assert_allclose(wavfile.read(tmp_path / "all.wav")[1][:1281:8], expected[:2].T)


def test_export_names_the_shots_that_are_missing_or_do_not_belong(tmp_path):
    case = SMALL + TOWED.replace("count = 3", "count = 5")
    for shot in "14":
        run(tmp_path, case, "--shot", shot)
    assert "unfinished: 2-3, 5\n" in export(tmp_path, "a.su", succeeds=False).stderr
    assert "unfinished: 2-3, 5\n" in export(tmp_path, "a.segy", "--allow-missing").stderr
    assert list(read(tmp_path / "a.segy")[2][9]) == [1, 1, 4, 4]
    assert "exists" in export(tmp_path, "a.segy", "--allow-missing", succeeds=False).stderr

    run(tmp_path, case, "--shot=2", settings=["time.end=1.7"])
    assert "time.end is 1.7" in export(tmp_path, "a.su", "--allow-missing", succeeds=False).stderr
    run(tmp_path, case, "--shot=3", "-o", "other", settings=["medium.velocity=1600"])
    shutil.move(tmp_path / "other/shot-0003", tmp_path / "case-out")
    assert "different cases" in export(tmp_path, "a.su", "--allow-missing", succeeds=False).stderr
    assert not (tmp_path / "a.su").exists()


def test_shot_records_on_a_rotated_model_are_modelled_trace_for_trace(tmp_path):
    corner, headings = np.array([620_000, 6_074_000]), np.array([[0.6, 0.8], [-0.8, 0.6]])

    def on_map(x, y, per_metre):
        return np.rint(per_metre * (corner + [x, y] @ headings)).astype(int)

    cube = [
        {189: i + 1, 193: j + 1, 71: 1}
        | dict(zip((181, 185), on_map(300 * i, 300 * j, 1), strict=True))
        for i in range(3)
        for j in range(3)
    ]
    write_segy(tmp_path / "vp.sgy", cube, [1500] * 4, hdt=200)
    # In tenths of a foot, and not sorted by shot. The second trace is a time break.
    feet = 10 / 0.3048
    rows = [(81, 7, 200, 300), (81, 0, 0, 0), (85, 9, 250, 400), (81, 9, 200, 350)]
    records = [
        {9: record, 13: channel, 29: 1 if channel else 4, 69: -10, 71: -10}
        | {41: -500, 45: -100, 49: 200}
        | dict(zip((73, 77, 81, 85), [*on_map(sx, 100, feet), *on_map(rx, 150, feet)], strict=True))
        for record, channel, sx, rx in rows
    ]
    write_segy(tmp_path / "field.sgy", records, [0, 0], mfeet=2)
    case = SMALL.replace("1500", '"vp.sgy"') + 'shots.file = "field.sgy"'
    run(tmp_path, case, ranks=2)

    with h5py.File(tmp_path / "case-out/shot-0001/traces.h5") as file:
        np.testing.assert_allclose(file["source_position"], [[200, 100, 9.144]], atol=0.03)
        expected = [[300, 150, 15.24], [350, 150, 15.24]]
        np.testing.assert_allclose(file["position"], expected, atol=0.03)
        assert list(file["name"].asstr()) == ["7", "9"]
    export(tmp_path, "model.segy")
    fields = read(tmp_path / "model.segy")[2]
    given = [records[index] for index in (0, 3, 2)]
    for byte, unit in [(9, 1), (13, 1), (41, feet), (73, feet), (77, feet), (81, feet), (85, feet)]:
        np.testing.assert_allclose(fields[byte], [at[byte] / unit for at in given], 0, 0.006)

    write_segy(tmp_path / "field.sgy", [{9: 1, 13: 1}, {9: 1, 13: 2}], [0, 0])
    assert "do not place" in run(tmp_path, case, "--force", succeeds=False).stderr


def test_offsets_that_whole_metres_cannot_hold_draw_a_warning(tmp_path):
    close = ["receivers.points=[[0.4, 0, 20], [1.3, 0, 20]]"]
    assert "whole metres" in run(tmp_path, SMALL + TOWED, "--shot=1", settings=close).stderr
    assert "whole metres" not in run(tmp_path, SMALL + TOWED, "--shot=1", "--force").stderr


# Only the density jumps, so the echo is that of an image source, with a third of its strength.
REFLECTOR = """
mesh = { min = [0, 0, 0], max = [1500, 500, 875], size = 125 }
medium = { velocity = 1500, layer = [{ top = 750, density = 2000 }] }
source = [{ frequency = 4 }]
shots.line = [{ from = [600, 250, 50], to = [900, 250, 50], count = 4 }]
receivers = { relative = true, line = [{ from = [-450, 0, 80], to = [450, 0, 80], count = 10 }] }
solver = { degree = 4, device = "cpu" }
time = { end = 1.7 }
output = { pictures = false }
"""


def test_a_flat_reflector_stacks_flat_and_on_time_from_the_headers_alone(tmp_path):
    run(tmp_path, REFLECTOR)
    for name, flags in [("plain.segy", []), ("shifted.segy", ["--zero-at-peak"])]:
        export(tmp_path, name, *flags)
        traces, interval, fields = read(tmp_path / name)
        with segyio.open(tmp_path / name, ignore_geometry=True) as file:
            polarity = {1: -1, 2: 1}[file.bin[segyio.BinField.ImpulseSignalPolarity]]
        assert set(fields[Field.LagTimeA]) == {0 if flags else 375}
        np.testing.assert_array_equal(fields[37], fields[81] - fields[73])

        # The time of each trace's echo from a reflector that is t0 beneath the datum z = 0.
        t0 = np.arange(0.85, 1.15, 0.0005)
        statics = (fields[49] - fields[45] - fields[41]) / 1500
        times = np.hypot(t0 - statics[:, None], fields[37][:, None] / 1500)
        times += (fields[105] - fields[109])[:, None] / 1000
        recorded = interval * np.arange(traces.shape[1])
        corrected = np.array(
            [np.interp(at, recorded, of) for at, of in zip(times, traces, strict=True)]
        )
        bins, fold = np.unique(fields[21], return_counts=True)
        assert (len(bins), fold.max()) == (16, 4)
        for number in bins:
            assert np.ptp(fields[181][fields[21] == number]) == 0
            stack = polarity * corrected[fields[21] == number].mean(axis=0)
            assert t0[stack.argmax()] == pytest.approx(2 * 750 / 1500, abs=0.004)
            assert stack.max() == pytest.approx(1 / 3 / (4 * np.pi * 1400), rel=0.15)


@pytest.mark.slow
def test_a_thousand_shots_are_exported_in_the_memory_of_a_hundred(tmp_path):
    case = SMALL.replace(", segy = true", "") + (
        "shots.line = [{ from = [300, 20, 10], to = [549.75, 20, 10], count = 1000 }]\n"
        "receivers.line = [{ from = [-10, 0, 20], to = [-200, 0, 20], count = 20 }]\n"
    )
    settings = ["receivers.relative=true", "receivers.interval=0.002", "solver.spread=0"]
    cheap = ["mesh.max=[600, 40, 40]", "mesh.cells=[4, 1, 1]", "solver.degree=1"]
    run(tmp_path, case, settings=[*settings, *cheap])

    def peak_kilobytes(name):
        # A child's peak starts at its parent's size, so a small process stands between them.
        command = ["time", "-f", "%M", BINARY, "export", "case-out", "--allow-missing", "-o", name]
        return int(
            subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT).split()[-1]
        )

    thousand = peak_kilobytes("all.segy")
    traces, _, fields = read(tmp_path / "all.segy")
    np.testing.assert_array_equal(fields[9], np.repeat(np.arange(1, 1001), 20))
    np.testing.assert_array_equal(traces[-20:], pressure(tmp_path, 1000))
    for shot in range(101, 1001):
        shutil.rmtree(tmp_path / f"case-out/shot-{shot:04}")
    assert os.path.getsize(tmp_path / "all.segy") > 60e6
    assert thousand < peak_kilobytes("some.segy") + 4000
