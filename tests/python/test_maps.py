"""Maps of the peak, the root mean square and the complex amplitude, against exact solutions."""

import h5py
import numpy as np
import pytest
from support import anechoic

from studies import exact
from studies.runs import ROOT, Lab, misfit

POINT = """
mesh = { min = [0, 0, 0], max = [2, 1.6, 1.6] }
medium = { velocity = 1, density = 1 }
source = [{ position = [0.5, 0.8, 0.8], frequency = 1, amplitude = 3, start = 0.3 }]
time.end = 6
output.map = [
  { axis = "y", at = 0.8, frequencies = [0.7, 1.6] },
  { min = [1.2, 0, 0.2], max = [2, 1.6, 1], spacing = 0.2, frequencies = [1] },
]
"""


def read(folder, number):
    with h5py.File(folder / "maps.h5") as file:
        return {name: values[()] for name, values in file[f"map-{number}"].items()}


def distances(grid):
    z, y, x = np.meshgrid(grid["z"] - 0.8, grid["y"] - 0.8, grid["x"] - 0.5, indexing="ij")
    return np.sqrt(x**2 + y**2 + z**2).squeeze()


def test_a_pulse_gives_its_peak_and_the_greens_function(tmp_path):
    folder = Lab(tmp_path).run(POINT, {}).folder
    for grid in (read(folder, number) for number in (1, 2)):
        r = distances(grid)
        far, size = r > 0.6, 3 / (4 * np.pi * np.maximum(r, 0.1))
        assert misfit(grid["peak"][far], size[far]) < 0.015
        for frequency, amplitude in zip(grid["frequency"], grid["amplitude"], strict=True):
            assert misfit(amplitude[far], (size * np.exp(-2j * np.pi * frequency * r))[far]) < 0.015
    assert {"map-1-peak.png", "map-2-frequency-1.png"} < {path.name for path in folder.iterdir()}


def test_a_continuous_tone_gives_its_amplitude_and_its_root_mean_square(tmp_path):
    tone = POINT.replace("start", 'cycles = "continuous", start').replace(
        ", frequencies = [0.7, 1.6]", ""
    )
    grid = read(Lab(tmp_path).run(tone, {"time.end": 16}).folder, 1)
    r = distances(grid)
    far, expected = r > 0.8, 3 * np.exp(-2j * np.pi * r) / (4 * np.pi * np.maximum(r, 0.1))
    assert misfit(grid["amplitude"][0][far], expected[far]) < 0.015
    assert misfit(grid["rms"][far], abs(expected[far]) / np.sqrt(2)) < 0.015


def test_a_frequency_that_the_source_lacks_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text(POINT.replace("1.6] },", "40] },"))
    assert "nothing at 40 Hz" in anechoic(tmp_path, "check", "case.toml", succeeds=False).stderr


def test_maps_forces_and_initial_fields_keep_their_bits_on_ranks_and_through_a_checkpoint(tmp_path):
    np.save(tmp_path / "ball.npy", np.einsum("i,j,k", *[np.hanning(15) ** 2] * 3))
    initial = 'initial.pressure = { file = "ball.npy", spacing = [0.1, 0.1, 0.1] }'
    (tmp_path / "case.toml").write_text(
        POINT.replace("start", "direction = [1, 0, 1], start") + initial
    )
    small = [
        "mesh.max_frequency=1.7",
        "solver.degree=2",
        "output.pictures=false",
        "output.checkpoint_minutes=1e-9",
    ]
    anechoic(tmp_path, "run", "case.toml", "-o", "one", settings=small)
    anechoic(tmp_path, "run", "case.toml", "-o", "two", settings=[*small, "time.end=4"], ranks=2)
    done = anechoic(tmp_path, "run", "case.toml", "-o", "two", "--resume", settings=small, ranks=3)
    assert "resuming from the checkpoint" in done.stderr
    for number in (1, 2):
        np.testing.assert_equal(read(tmp_path / "one", number), read(tmp_path / "two", number))


@pytest.mark.slow
def test_the_transmission_loss_in_a_pekeris_waveguide(tmp_path):
    anechoic(tmp_path, "run", ROOT / "configs/underwater.toml", "-o", "out")
    grid = read(tmp_path / "out", 1)
    row, ranges = np.abs(grid["z"] - 70).argmin(), grid["x"] > 150
    media = np.array([[1500, 1800], [1000, 1800]])
    expected = exact.pekeris(25, np.array([36, grid["z"][row]]), grid["x"][ranges], 100, *media)
    # A null is 10 dB or more under the mean of cylindrical spreading.
    level = abs(expected) * np.sqrt(grid["x"][ranges])
    errors = 20 * np.log10(abs(grid["amplitude"][0, row, ranges] / expected))
    assert abs(errors[level > 0.316 * level.mean()]).max() < 0.5
