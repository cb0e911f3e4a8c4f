"""The three shots of time_to_accuracy.py. Each is a Ricker point source in an unbounded medium."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Seabed:
    """Sediment under a free surface and water. It dips between two x, and is level beyond them."""

    x: tuple[float, float]
    z: tuple[float, float]
    speed: float
    density: float

    def depth(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(x, self.x, self.z))


@dataclass(frozen=True)
class Shot:
    """`speed` and `density` are those around the source and the receivers."""

    name: str
    source: np.ndarray
    receivers: np.ndarray
    frequency: float
    delay: float
    end: float
    interval: float
    speed: float
    density: float
    seabed: Seabed | None = None

    @property
    def times(self) -> np.ndarray:
        return self.interval * np.arange(round(self.end / self.interval) + 1)

    def direct_wave(self, source: np.ndarray) -> np.ndarray:
        """The exact traces in free space, as [receiver, time]."""
        distance = np.linalg.norm(self.receivers - source, axis=1)[:, None]
        phase = (np.pi * self.frequency * (self.times - self.delay - distance / self.speed)) ** 2
        return np.asarray((1 - 2 * phase) * np.exp(-phase) / (4 * np.pi * distance))

    def spectrum(self, omega: np.ndarray) -> np.ndarray:
        """The wavelet's Fourier transform."""
        rate = np.pi * self.frequency
        square = (omega / (2 * rate)) ** 2
        return 2 * np.sqrt(np.pi) / rate * square * np.exp(-square - 1j * omega * self.delay)


def misfit(traces: np.ndarray, reference: np.ndarray) -> float:
    """The relative L2 error over all receivers and samples."""
    return float(np.linalg.norm(traces - reference) / np.linalg.norm(reference))


SHORT = Shot(
    name="short",
    source=np.array([0.2, 0.1, 0.0]),
    receivers=np.array(
        [
            (-0.3, 0.05, 0.1),
            (0.45, -0.35, 0.05),
            (0.45, 0.45, 0.2),
            (-0.45, -0.45, -0.45),
            (0.45, 0.45, 0.45),
            (0.0, 0.48, -0.3),
        ]
    ),
    frequency=2.5,
    delay=0.5,
    end=2.5,
    interval=0.02,
    speed=1.0,
    density=1.0,
)

LONG = replace(SHORT, name="long", end=10.0)

MARINE = Shot(
    name="marine",
    source=np.array([100.0, 0.0, 40.0]),
    receivers=np.array([(x, y, 50.0) for y in (-100, 150) for x in range(350, 1151, 200)]),
    frequency=5.0,
    delay=0.25,
    end=2.0,
    interval=0.01,
    speed=1500.0,
    density=1000.0,
    seabed=Seabed(x=(0.0, 1200.0), z=(200.0, 400.0), speed=2200.0, density=2000.0),
)
