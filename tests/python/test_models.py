"""Earth models written by other programs go in, and other programs read what comes out."""

import json

import h5py
import numpy as np
import obspy
import pytest
import segyio
from segyio import TraceField as Field
from support import anechoic

CASE = """
[mesh]
cells = [4, 3, 2]

[medium]
velocity = {velocity}

[[source]]
frequency = 3

[shots]
points = [[100, 100, 30], [250.25, 120, 42.5]]

[receivers]
points = [[20, 30, 12.5], [390.1, 280, 150], [200, 10, 20]]

[solver]
degree = 2
device = "cpu"

[time]
end = 0.8

[output]
directory = "out"
segy = true
"""

CORNER = np.array([620_000.0, 6_074_000.0])
HEADINGS = np.array([[0.6, 0.8], [0.8, -0.6]])
SPACING = [100, 100, 50]
CUBE = np.random.default_rng(1).integers(1500, 3000, (5, 4, 5)).astype("f4")


def write_survey(path, sample_format=1, endian="big"):
    """The cube as a rotated, mirrored survey, sorted by crossline with falling inline numbers."""
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = sample_format, endian, 20
    spec.samples = 50.0 * np.arange(5)
    with segyio.create(path, spec) as file:
        for trace, (j, i) in enumerate((j, i) for j in range(4) for i in reversed(range(5))):
            east, north = np.rint(10 * (CORNER + [100 * i, 100 * j] @ HEADINGS)).astype(int)
            file.header[trace] = {
                Field.INLINE_3D: 100 + 2 * i,
                Field.CROSSLINE_3D: 7 + j,
                Field.SourceGroupScalar: -10,
                Field.CDP_X: east,
                Field.CDP_Y: north,
            }
            file.trace[trace] = CUBE[i, j].astype(file.dtype)


def test_every_format_gives_the_same_medium(tmp_path):
    write_survey(tmp_path / "ibm.sgy")
    write_survey(tmp_path / "short.sgy", sample_format=3, endian="little")
    np.save(tmp_path / "c.npy", CUBE)
    np.save(tmp_path / "fortran.npy", np.asfortranarray(CUBE.astype(">f8")))
    with h5py.File(tmp_path / "packed.h5", "w") as file:
        file.create_dataset("model/vp", data=CUBE.T, compression="gzip")
    np.savetxt(tmp_path / "column.txt", CUBE.ravel())
    grids = [
        '"ibm.sgy"',
        '"short.sgy"',
        f'{{ file = "c.npy", spacing = {SPACING} }}',
        f'{{ file = "fortran.npy", spacing = {SPACING} }}',
        f'{{ file = "packed.h5", spacing = {SPACING}, fastest = "xyz" }}',
        f'{{ file = "column.txt", spacing = {SPACING}, shape = [5, 4, 5], fastest = "zyx" }}',
    ]
    # The box ends at the outer samples, so it holds half of each.
    mean = np.trapezoid(np.trapezoid(np.trapezoid(CUBE.astype(float)))) / (4 * 3 * 4)
    slowest = []
    for grid in grids:
        (tmp_path / "case.toml").write_text(CASE.format(velocity=grid))
        report = json.loads(anechoic(tmp_path, "check", "case.toml", "--json").stdout)
        assert report["box_max"] == pytest.approx([400, 300, 200])
        assert report["velocity_mean"] == pytest.approx(mean, rel=1e-4)
        slowest.append(report["velocity_min"])
    assert slowest == pytest.approx([slowest[0]] * len(grids))


@pytest.fixture(scope="module")
def shot(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    write_survey(folder / "vp.sgy")
    (folder / "case.toml").write_text(CASE.format(velocity='"vp.sgy"'))
    anechoic(folder, "run", "case.toml", "--set", "receivers.interval=0.004")
    return folder / "out" / "shot-0002"


def test_segyio_finds_the_gather_on_the_surveys_map(shot):
    with h5py.File(shot / "traces.h5") as file:
        pressure, position = file["pressure"][:], file["position"][:]
    with segyio.open(shot / "traces.segy", ignore_geometry=True) as file:

        def scaled(scalar, *fields):
            values = np.array([file.attributes(field)[:] for field in fields])
            return (values / -file.attributes(scalar)[:]).T

        assert segyio.tools.dt(file) == 4000
        assert file.bin[segyio.BinField.Format] == 5
        assert file.text[0].endswith(b"C40 END TEXTUAL HEADER".ljust(80))
        assert list(file.attributes(Field.FieldRecord)[:]) == [2, 2, 2]
        assert list(file.attributes(Field.TraceNumber)[:]) == [1, 2, 3]
        groups = scaled(Field.SourceGroupScalar, Field.GroupX, Field.GroupY)
        sources = scaled(Field.SourceGroupScalar, Field.SourceX, Field.SourceY)
        heights = scaled(Field.ElevationScalar, Field.ReceiverGroupElevation, Field.SourceDepth)
        samples = file.trace.raw[:]
    assert np.abs(groups - (CORNER + position[:, :2] @ HEADINGS)).max() < 0.006
    assert np.abs(sources - (CORNER + [250.25, 120] @ HEADINGS)).max() < 0.006
    assert heights.tolist() == [[-12.5, 42.5], [-150, 42.5], [-20, 42.5]]
    assert np.abs(samples - pressure).max() < 1e-6 * np.abs(pressure).max()


def test_obspy_recognises_the_gather(shot):
    stream = obspy.read(shot / "traces.segy", unpack_trace_headers=True)
    assert stream.stats.binary_file_header.seg_y_format_revision_number == 0x0100
    assert [(trace.stats.delta, trace.stats.npts) for trace in stream] == [(0.004, 201)] * 3
    assert stream[1].stats.segy.trace_header.energy_source_point_number == 2


def test_the_salt_model_is_the_same_to_h5py_and_segyio(tmp_path):
    for name in ["salt.h5", "salt.segy"]:
        anechoic(tmp_path, "model", "salt", "--spacing", "1000,2000,25", "-o", name)
    with h5py.File(tmp_path / "salt.h5") as file:
        velocity, density = file["velocity"][:], file["density"][:]
        assert list(file.attrs["spacing"]) == [1000, 2000, 25]
    assert velocity.shape == (36, 21, 601)
    assert np.array_equal(segyio.tools.cube(str(tmp_path / "salt.segy")), velocity)
    assert set(density[velocity == 1490]) == {1030}
