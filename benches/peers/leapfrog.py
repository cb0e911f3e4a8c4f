"""Removes the leapfrog scheme's error in time, at no cost for each step.

At the frequency w the scheme gives the exact answer for (2 / dt) sin(w dt / 2). So it is enough to
warp the wavelet's spectrum before the run and the traces' after it (Koene et al., Geophys. J. Int.
213, 2018), and the step can be the largest stable one.
"""

import numpy as np
from peers.shots import Shot

# The run goes on for this many periods past the end, in which the traces are faded out.
FADE = 0.4
# A Ricker wavelet has nothing above this many times its peak frequency.
BAND = 4.0


class Leapfrog:
    def __init__(self, shot: Shot, step: float) -> None:
        self.shot, self.step = shot, step
        last = shot.end + FADE / shot.frequency
        self.times = step * np.arange(np.ceil(last / step))
        self.fade = np.cos(np.pi / 2 * np.interp(self.times, [shot.end, last], [0, 1])) ** 2
        self.spacing = np.pi / last

    def wavelet(self) -> np.ndarray:
        """What to inject at each step."""
        stepped = self.band(np.pi / self.step)
        true = 2 / self.step * np.sin(stepped * self.step / 2)
        return self.synthesise(self.shot.spectrum(true), stepped, self.times)

    def traces(self, recorded: np.ndarray) -> np.ndarray:
        """From [receiver, step] to the shot's own samples."""
        true = self.band(2 / self.step)
        stepped = 2 / self.step * np.arcsin(true * self.step / 2)
        spectra = self.step * (recorded * self.fade) @ np.exp(-1j * np.outer(self.times, stepped))
        return self.synthesise(spectra, true, self.shot.times)

    def band(self, limit: float) -> np.ndarray:
        highest = min(limit, 2 * np.pi * BAND * self.shot.frequency)
        return np.arange(self.spacing / 2, highest, self.spacing)

    def synthesise(self, spectra: np.ndarray, omega: np.ndarray, times: np.ndarray) -> np.ndarray:
        waves = np.exp(1j * np.outer(omega, times))
        return np.asarray(self.spacing / np.pi * (spectra @ waves).real)
