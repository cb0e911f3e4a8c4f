"""Exact traces of a Ricker source of amplitude 1, as [receiver, time].

The times are evenly spaced from 0, and the wavelet peaks 1.5 periods after that.
"""

from collections.abc import Callable

import numpy as np
from scipy import signal, special

from .runs import Array


def ricker(time: Array, frequency: float) -> Array:
    phase = (np.pi * (frequency * time - 1.5)) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def unbounded(
    time: Array, frequency: float, source: Array, receivers: Array, speed: float
) -> Array:
    distance = np.linalg.norm(receivers - source, axis=1, keepdims=True)
    return ricker(time - distance / speed, frequency) / (4 * np.pi * distance)


def from_laplace(time: Array, frequency: float, response: Callable[[complex], Array]) -> Array:
    """The traces whose Laplace transform is the wavelet's times `response(s)`.

    The real part of s damps what a Fourier series would wrap around, and keeps s off the
    response's singularities.
    """
    padded = time[1] * np.arange(2 * len(time))
    damping = 6 / time[-1]
    wavelet = np.fft.rfft(ricker(padded, frequency) * np.exp(-damping * padded))
    frequencies = np.fft.rfftfreq(len(padded), time[1])
    band = frequencies[frequencies < 4.5 * frequency]
    responses = np.array([response(damping + 2j * np.pi * f) for f in band]).T
    traces = np.fft.irfft(responses * wavelet[: len(band)], len(padded))
    return traces[:, : len(time)] * np.exp(damping * time)


def rigid_sphere(
    time: Array, frequency: float, source: Array, receivers: Array, radius: float
) -> Array:
    """Outside a rigid sphere about the origin, at speed 1, by spherical harmonics."""
    n = np.arange(40)[:, None]
    start, distance = np.linalg.norm(source), np.linalg.norm(receivers, axis=1)
    legendre = special.eval_legendre(n, receivers @ source / (start * distance))

    def scattered(s: complex) -> Array:
        regular, outgoing = special.spherical_in, special.spherical_kn
        # Each term cancels the radial derivative of one term of exp(-s R) / (4 pi R).
        ratio = regular(n, s * radius, True) / outgoing(n, s * radius, True)
        terms = (2 * n + 1) * ratio * outgoing(n, s * start) * outgoing(n, s * distance) * legendre
        return -s / (2 * np.pi**2) * terms.sum(axis=0)

    direct = unbounded(time, frequency, source, receivers, 1)
    return direct + from_laplace(time, frequency, scattered)


def two_layers(
    time: Array, frequency: float, source: Array, receivers: Array, speeds: Array, densities: Array
) -> Array:
    """In two half-spaces that meet at z = 0, by Sommerfeld's integral over the wavenumber.

    The source is in the first, where z < 0.
    """
    offset, z = np.linalg.norm((receivers - source)[:, :2], axis=1), receivers[:, 2]
    # Gauss panels: narrow around the branch points, then as wide as the Bessel function allows.
    band, narrow = 10 * np.pi * frequency / speeds.min(), 12 / (speeds.max() * time[-1])
    decay, wide = 15 / (np.abs(z).min() - source[2]), 6 / np.abs([*offset, source[2]]).max()
    edges = np.r_[np.arange(0, band, min(narrow, wide)), np.arange(band, band + decay + wide, wide)]
    nodes, shares = np.polynomial.legendre.leggauss(8)
    k = (edges[:-1, None] + np.outer(np.diff(edges), (nodes + 1) / 2)).reshape(-1, 1)
    weights = k * special.j0(k * offset) * np.outer(np.diff(edges), shares).reshape(-1, 1)
    depths, rows = np.unique(z, return_inverse=True)

    def from_interface(s: complex) -> Array:
        near, far = (np.sqrt(k**2 + (s / speed) ** 2) for speed in speeds)
        reflection = (densities[1] * near - densities[0] * far) / (
            densities[1] * near + densities[0] * far
        )
        paths = near * source[2] - np.where(depths > 0, far, near) * np.abs(depths)
        onwards = (reflection + (depths > 0)) * np.exp(paths) / near
        return (weights * onwards[:, rows]).sum(axis=0) / (8 * np.pi)

    direct = unbounded(time, frequency, source, receivers, speeds[0]) * (z <= 0)[:, None]
    return direct + from_laplace(time, frequency, from_interface)


def linear_speed(
    time: Array, frequency: float, sources: Array, receivers: Array, gradient: float
) -> Array:
    """The sum over some sources at z = 0, where the speed is 1 + gradient * z (Pekeris 1946)."""
    direct = np.linalg.norm(receivers[:, None] - sources, axis=2)
    speed = 1 + gradient * receivers[:, 2:]
    # The gradient times the distance to the source's image in the plane where the speed is zero.
    image = np.sqrt((gradient * direct) ** 2 + 4 * speed)
    travel = 2 / gradient * np.arctanh(gradient * direct / image) if gradient else direct
    spreading = np.sqrt(speed) / (2 * np.pi * direct * image)

    def response(s: complex) -> Array:
        return (spreading * np.exp(-travel * np.sqrt(s**2 + gradient**2 / 4))).sum(axis=1)

    return from_laplace(time, frequency, response)


def images(source: Array, extent: Array, walls: Array, reach: float) -> tuple[Array, Array]:
    """The positions and strengths of a source's images in a box from the origin to `extent`.

    `walls[axis]` holds the two sides' reflection factors, with 0 for an open side. All images that
    are within `reach` of the box are among them.
    """
    lines, strengths = [], []
    for at, length, (low, high) in zip(source, extent, walls, strict=True):
        count = int(reach / (2 * length)) + 2
        n = np.arange(-count, count + 1)
        factors = np.r_[(low * high) ** abs(n), low ** abs(n - 1) * high ** abs(n)]
        lines.append(np.r_[2 * n * length + at, 2 * n * length - at][factors != 0])
        strengths.append(factors[factors != 0])
    positions = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 3)
    near = np.linalg.norm(positions - np.clip(positions, 0, extent), axis=1) <= reach
    return positions[near], np.einsum("i,j,k->ijk", *strengths).ravel()[near]


def from_images(
    time: Array,
    wavelet: Callable[[Array], Array],
    sources: tuple[Array, Array],
    receivers: Array,
    speed: float,
) -> Array:
    """The sum over sources, given as positions and strengths, of any wavelet that begins after 0.

    Each arrival is shared between two samples of a much finer line of times.
    """
    finer = 64
    fine = time[1] / finer * np.arange(finer * len(time))
    traces = []
    for receiver in receivers:
        distance = np.linalg.norm(sources[0] - receiver, axis=1)
        place, size = distance / speed / fine[1], sources[1] / (4 * np.pi * distance)
        first, rest = place.astype(int), place % 1
        spikes = np.bincount(np.r_[first, first + 1], np.r_[size * (1 - rest), size * rest])
        traces.append(signal.fftconvolve(wavelet(fine), spikes)[: len(fine) : finer])
    return np.array(traces)


def pekeris(
    frequency: float, depths: Array, ranges: Array, floor: float, speeds: Array, densities: Array
) -> Array:
    """The complex pressure in a layer under a free surface, by the integral over the wavenumber.

    `depths` are the source's and the receivers'. The path passes above the modes' poles.
    """
    wavenumbers, (upper, lower) = 2 * np.pi * frequency / speeds, np.sort(depths)
    along = np.linspace(0, 1.5 * wavenumbers[0] + 15 / (lower - upper), 40_001)
    k = along + 2j / ranges.max() * np.tanh(along * ranges.max() / 10)
    water, bottom = (np.sqrt(k**2 - own**2) for own in wavenumbers)
    reflection = (densities[1] * water - densities[0] * bottom) / (
        densities[1] * water + densities[0] * bottom
    )
    above = 1 - np.exp(-2 * water * upper)
    below = 1 + reflection * np.exp(-2 * water * (floor - lower))
    loop = 1 + reflection * np.exp(-2 * water * floor)
    green = np.exp(-water * (lower - upper)) * above * below / (4 * np.pi * water * loop)
    return np.array([np.trapezoid(green * special.jv(0, k * r) * k, k) for r in ranges])
