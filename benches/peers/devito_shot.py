"""Runs a shot with Devito: finite differences in f32, on one thread, as fast as we could make them.

- Leapfrog at its largest stable step, with its error in time removed (leapfrog.py).
- Stencils, sources and receivers fitted to the wavelet's band, in place of Taylor's and a sinc.
- A sponge, (d/dt + g)^2 p - c g' p = c^2 laplace(p), where g' is the damping's slope outwards.
  Like a PML it has no echo at normal incidence, and it needs no extra field.
- A free surface as an odd mirror, and a sea floor as a band-limited step.
- Density at the cost of one Laplacian: q = p / sqrt(rho) obeys q_tt / c^2 = laplace(q) - V q,
  with V = sqrt(rho) laplace(1 / sqrt(rho)).

Arrays are [z][y][x], so that the mirror copies whole planes and the longest axis is vectorised.
"""

import time
from dataclasses import dataclass

import devito as dv
import numpy as np
from peers.leapfrog import Leapfrog
from peers.shots import Shot
from scipy.ndimage import correlate1d

dv.configuration["log-level"] = "ERROR"


@dataclass(frozen=True)
class Settings:
    """Triples are along x, y and z."""

    space_order: int
    points: tuple[int, int, int]
    spacing: tuple[float, float, float]
    # The stencils are fitted to a Ricker wavelet of this many times the shot's frequency.
    band: float
    # The damping at the grid's edge, in peak frequencies, and the power by which it rises to that.
    damping: float
    power: float
    # The part of the term c g' p that is used. 1 is exact at normal incidence only.
    matching: float
    # A source or receiver reaches this many nodes to each side.
    reach: int = 4
    # The arguments of smooth_step, for the sea floor's density and compliance.
    density_filter: tuple[float, float, float] = (1.0, 0.0, 0.0)
    compliance_filter: tuple[float, float, float] = (1.0, 0.0, 0.0)


def stencil(radius: int, peak: float) -> tuple[np.ndarray, float]:
    """The second difference with the least phase error for a wavelet with this peak wavenumber.

    Returns the weights from the centre outwards, and the largest eigenvalue, at unit spacing.
    """
    k = np.linspace(0, np.pi, 200)[1:]
    symbols = 2 - 2 * np.cos(np.outer(k, np.arange(1, radius + 1)))
    importance = k * np.exp(-((k / peak) ** 2))
    weights = np.linalg.lstsq(symbols * importance[:, None], k**2 * importance)[0]
    return np.append(-2 * weights.sum(), weights), float((symbols @ weights).max())


def interpolation(fraction: float, reach: int, peak: float) -> np.ndarray:
    """The weights of nodes 1 - reach to reach that best give such a wavelet between 0 and 1."""
    k = np.linspace(-np.pi, np.pi, 200)
    waves = np.exp(1j * np.outer(k, np.arange(1 - reach, reach + 1) - fraction))
    importance = np.exp(-((k / peak) ** 2)) * (1 + (k / peak) ** 2)
    return np.asarray(np.linalg.lstsq(waves * importance[:, None], importance)[0].real)


def smooth_step(cells: np.ndarray, cutoff: float, overshoot: float, shift: float) -> np.ndarray:
    """The unit step through a low-pass filter, at these distances from it.

    A cutoff of 1 is the grid's highest wavenumber. The two small corrections are tuned to make up
    for the way in which the stencil averages the density.
    """
    at = np.linspace(-4, 4, 801)
    kernel = np.sinc(cutoff * at) * np.cos(np.pi * at / 8) ** 2
    step = (kernel.cumsum() - kernel / 2) / kernel.sum()
    step += shift * kernel - overshoot * np.gradient(kernel, at)
    return np.asarray(np.interp(cells, at, step))


class Simulation:
    """One shot's arrays. Devito sees a grid of unit spacing, with the real one in the weights."""

    def __init__(self, shot: Shot, settings: Settings) -> None:
        self.shot, self.settings, self.radius = shot, settings, settings.space_order // 2
        shape, self.spacing = settings.points[::-1], np.array(settings.spacing[::-1])
        self.grid = dv.Grid(shape, extent=tuple(n - 1.0 for n in shape), dtype=np.float32)
        self.lay_out(shape)
        self.peaks = 2 * np.pi * settings.band * shot.frequency / shot.speed * self.spacing
        fits = [stencil(self.radius, peak) for peak in self.peaks]
        weights = np.array([fit[0] for fit in fits]) / self.spacing[:, None] ** 2
        stiffest = sum(fit[1] / h**2 for fit, h in zip(fits, self.spacing, strict=True))
        # A band-limited step overshoots the sediment's speed.
        fastest = 1.02 * shot.seabed.speed if shot.seabed else shot.speed
        self.clock = Leapfrog(shot, 1.99 / fastest / np.sqrt(stiffest))
        weights *= (shot.speed * self.clock.step) ** 2

        # Faster than the default halo: rows start on cache lines, planes avoid powers of two.
        halo = self.halo = max(self.radius, settings.reach)
        layout = (settings.space_order, ((halo, halo), (halo, halo + 1), (16, 16)))
        self.q = dv.TimeFunction(
            name="q", grid=self.grid, space_order=layout, time_order=2, save=dv.Buffer(2)
        )
        self.weights = {
            (axis, away): dv.Constant(name=f"w{axis}_{away}", value=weights[axis, away])
            for axis in range(3)
            for away in range(1, self.radius + 1)
        }
        decays, slopes = zip(*(self.damping(axis) for axis in range(3)), strict=True)
        self.sponge = [self.line(f"keep{a}", a, np.exp(-decays[a])) for a in range(3)]
        self.medium = self.fill_medium(weights, slopes)
        self.receivers = self.points("receivers", shot.receivers)
        # Under a free surface the source has an image, whose weights reach into the grid.
        signs = [1, -1] if shot.seabed else [1]
        self.source = self.points("source", shot.source * [(1, 1, sign) for sign in signs])
        strength = (shot.speed * self.clock.step) ** 2 / self.spacing.prod()
        self.source.data[:] = strength * np.outer(self.clock.wavelet(), signs)

    def lay_out(self, shape: tuple[int, ...]) -> None:
        """Sets the nodes along each axis, and the core: the range in which nothing is damped."""
        shot, source = self.shot, self.shot.source[::-1]
        stations = np.vstack([shot.source, shot.receivers])[:, ::-1]
        self.core = np.column_stack([stations.min(axis=0), stations.max(axis=0)])
        middle = self.core.mean(axis=1)
        if not shot.seabed:
            # Centred halfway to the source, opposite walls echo to the receivers equally late.
            middle = (middle + source) / 2
        before = np.round((source - middle) / self.spacing + (np.array(shape) - 1) / 2)
        self.origin = source - self.spacing * before
        if shot.seabed:
            self.origin[0], self.core[0] = 0, (-self.spacing[0] / 2, max(shot.seabed.z))
        self.axes = [self.origin[a] + self.spacing[a] * np.arange(shape[a]) for a in range(3)]

    def fill_medium(self, weights: np.ndarray, slopes: tuple[np.ndarray, ...]) -> list[dv.Function]:
        """The factor of a node's own value, as a term for each axis.

        With a sea floor: that factor, and the one of the neighbours' sum, at every node.
        """
        shot, seabed, settings = self.shot, self.shot.seabed, self.settings
        if not seabed:
            return [self.line(f"own{a}", a, 2 / 3 + weights[a, 0] + slopes[a]) for a in range(3)]
        below = (self.axes[0][:, None, None] - seabed.depth(self.axes[2])) / self.spacing[0]
        heavier, faster = seabed.density / shot.density, seabed.speed / shot.speed
        density = heavier ** smooth_step(below, *settings.density_filter)
        sediment = smooth_step(below, *settings.compliance_filter)
        compliance = 1 - sediment + sediment / (heavier * faster**2)
        squared_speed, root = 1 / (density * compliance), density**-0.5
        curvature = sum(
            correlate1d(root, np.append(line[:0:-1], line), axis, mode="nearest")
            for axis, line in enumerate(weights)
        )
        own, others = (
            dv.Function(name=n, grid=self.grid, space_order=0) for n in ("own", "others")
        )
        own.data[:] = 2 + squared_speed * (weights[:, 0].sum() - curvature / root)
        own.data[:] += np.sqrt(squared_speed) * sum(np.ix_(*slopes))
        others.data[:] = squared_speed
        return [own, others]

    def damping(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """g dt and c g' dt^2 along one axis."""
        settings, step = self.settings, self.clock.step
        nodes, (low, high), h = self.axes[axis], self.core[axis], self.spacing[axis]

        def decay(at: np.ndarray) -> np.ndarray:
            depth = np.interp(at, [nodes[0] - h, low, high, nodes[-1] + h], [1, 0, 0, 1])
            return np.asarray(settings.damping * self.shot.frequency * step * depth**settings.power)

        slope = abs(decay(nodes + h / 2) - decay(nodes - h / 2)) / h
        return decay(nodes), settings.matching * self.shot.speed * step * slope

    def line(self, name: str, axis: int, values: np.ndarray) -> dv.Function:
        along = (self.grid.dimensions[axis],)
        function = dv.Function(name=name, dimensions=along, shape=values.shape, space_order=0)
        function.data[:] = values
        return function

    def points(self, name: str, at: np.ndarray) -> dv.PrecomputedSparseTimeFunction:
        reach = self.settings.reach
        # The small addition keeps a point on a node from being rounded to the cell before it.
        nodes, fractions = np.divmod((at[:, ::-1] - self.origin) / self.spacing + 1e-9, 1)
        weights = [
            [interpolation(fraction[axis], reach, self.peaks[axis]) for axis in range(3)]
            for fraction in fractions
        ]
        return dv.PrecomputedSparseTimeFunction(
            name=name,
            grid=self.grid,
            npoint=len(at),
            nt=len(self.clock.times),
            gridpoints=nodes.astype(np.int32),
            interpolation_coeffs=np.array(weights),
            r=2 * reach,
        )

    def operator(self) -> dv.Operator:
        q, dimensions = self.q, self.grid.dimensions

        def beside(axis: int, away: int) -> dv.TimeFunction:
            return q.shift(dimensions[axis], away * dimensions[axis].spacing)

        neighbours = sum(
            weight * (beside(axis, away) + beside(axis, -away))
            for (axis, away), weight in self.weights.items()
        )
        own, others = self.medium if self.shot.seabed else (sum(self.medium), 1)
        keep = self.sponge[0] * self.sponge[1] * self.sponge[2]
        steps = [dv.Eq(q.forward, keep * (own * q + others * neighbours - keep * q.backward))]
        steps += self.source.inject(q.forward, expr=self.source)
        if self.shot.seabed:
            after, (_, y, x) = self.grid.stepping_dim + 1, dimensions
            steps += [
                dv.Eq(q[after, -z, y, x], -q[after, z, y, x]) for z in range(1, self.halo + 1)
            ]
        steps += self.receivers.interpolate(q)
        return dv.Operator(steps, subs=self.grid.spacing_map, language="C")

    def run(self, operator: dv.Operator) -> tuple[np.ndarray, float]:
        """The traces, and the seconds in the compiled kernel alone."""
        self.q.data_with_halo[:] = 0
        inputs = [self.q, self.source, self.receivers, *self.medium, *self.sponge]
        named = {item.name: item for item in [*inputs, *self.weights.values()]}
        arguments = operator.arguments(time_m=0, time_M=len(self.clock.times) - 1, **named)
        kernel, values = operator.cfunction, [arguments[item.name] for item in operator.parameters]
        start = time.perf_counter()
        kernel(*values)
        seconds = time.perf_counter() - start
        return self.clock.traces(np.asarray(self.receivers.data).T), seconds
