"""h5py and segyio find in a run's trace files what the manual promises."""

import json
import tomllib

import h5py
import numpy as np
import segyio
from support import anechoic

CASE = """
mesh = { min = [0, 0, 0], max = [600, 600, 600], cells = [5, 5, 5] }
medium = { velocity = 1500 }
source = [{ frequency = 2.5, amplitude = 1000 }]
shots = { points = [[300, 300, 300], [250.5, 310, 280]] }
receivers = { file = "stations.csv", velocity = true }
solver = { degree = 4, device = "cpu" }
time = { end = 1.4 }
output = { segy = true }
"""


def exact(distance, time):
    phase = (np.pi * 2.5 * (time - 0.6 - distance / 1500)) ** 2
    return 1000 * (1 - 2 * phase) * np.exp(-phase) / (4 * np.pi * distance)


def test_both_files_hold_the_exact_wave_at_their_own_times(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    stations = "x,y,z,name\n550,100,20.25,Côte 1\n40,500,560,007\n"
    (tmp_path / "stations.csv").write_text(stations, encoding="utf-8")
    anechoic(tmp_path, "run", "case.toml", "--shot", "2")
    folder = tmp_path / "case-out/shot-0002"

    with h5py.File(folder / "traces.h5") as file:
        assert (file.attrs["format_version"], file.attrs["shot"]) == (1, 2)
        order = json.loads((folder / "summary.json").read_text())["order"]
        assert tomllib.loads(file.attrs["case"])["boundary"]["order"] == order
        assert list(file["name"].asstr()) == ["Côte 1", "007"]
        assert (file["pressure"].dtype, file["pressure"].attrs["units"]) == (np.float32, "Pa")
        assert file["velocity"].shape == (*file["pressure"].shape, 3)
        distance = np.linalg.norm(file["position"][:] - file["source_position"][0], axis=1)
        expected = exact(distance[:, None], file["time"][:])
        np.testing.assert_allclose(file["pressure"], expected, atol=0.01 * expected.max())

    with segyio.open(folder / "traces.segy", ignore_geometry=True) as file:
        assert file.header[1][segyio.TraceField.FieldRecord] == 2
        assert 1400 - segyio.tools.dt(file) / 1000 < file.samples[-1] <= 1400
        expected = exact(distance[:, None], file.samples / 1000)
        np.testing.assert_allclose(file.trace.raw[:], expected, atol=0.01 * expected.max())
