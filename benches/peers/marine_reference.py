"""The marine shot's reference traces, by a method that neither timed code uses.

The medium does not vary along y, so each wavenumber along y is a 2D problem. Those are solved by
spectral elements that follow the sea floor, in a domain so wide that no echo returns in time.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.polynomial import Legendre, legendre
from peers.leapfrog import BAND, Leapfrog
from peers.shots import MARINE, Shot, misfit
from scipy import sparse
from scipy.sparse.linalg import eigsh

STORED = Path(__file__).with_suffix(".npy")
ELEMENT = 150.0
# The rows of elements in the water, and as many again that lead from the sea floor to level ones.
ROWS = 3


class Section:
    """Gauss-Lobatto elements in the x-z plane. Nodes are numbered as [x][z]."""

    def __init__(self, shot: Shot, degree: int, reach: float) -> None:
        """No path from the source to a far wall and on to a receiver is shorter than `reach`."""
        assert shot.seabed
        self.seabed, self.degree = shot.seabed, degree
        top = Legendre.basis(degree)
        self.points = np.concatenate([[-1], top.deriv().roots(), [1]])
        self.weights = 2 / (degree * (degree + 1) * top(self.points) ** 2)
        self.to_modes = np.linalg.inv(legendre.legvander(self.points, degree))

        (left, right), pad = self.seabed.x, np.ceil(reach / 2 / ELEMENT - 1) * ELEMENT
        self.x = np.arange(left - pad, right + pad + 1, ELEMENT)
        floor = self.seabed.depth(self.x)[:, None]
        level = np.arange(floor.max() + 1.5 * ELEMENT, reach / 2 + ELEMENT, ELEMENT)
        parts = np.arange(ROWS) / ROWS
        water, sediment = floor * parts, floor + (level[0] - floor) * parts
        self.z = np.hstack([water, sediment, np.tile(level, (len(self.x), 1))])
        self.depth_nodes = degree * (self.z.shape[1] - 1) + 1
        self.size = (degree * (len(self.x) - 1) + 1) * self.depth_nodes

    def nodes(self, column: int, row: int) -> np.ndarray:
        own = np.arange(self.degree + 1)
        first = self.degree * (column * self.depth_nodes + row)
        return np.asarray(first + np.add.outer(self.depth_nodes * own, own).ravel())

    def basis_at(self, point: np.ndarray) -> np.ndarray:
        """Every basis function's value at a point in space."""
        column, along = divmod((point[0] - self.x[0]) / ELEMENT, 1)
        depths = (1 - along) * self.z[int(column)] + along * self.z[int(column) + 1]
        row, down = divmod(np.interp(point[2], depths, np.arange(len(depths))), 1)
        in_x, in_z = legendre.legvander([2 * along - 1, 2 * down - 1], self.degree) @ self.to_modes
        values = np.zeros(self.size)
        values[self.nodes(int(column), int(row))] = np.kron(in_x, in_z)
        return values

    def assemble(self, shot: Shot) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """The diagonal masses of 1 / (rho c^2) and of 1 / rho, and the stiffness."""
        slope = legendre.legval(self.points, legendre.legder(self.to_modes)).T
        same = np.eye(self.degree + 1)
        along, down = np.kron(slope, same), np.kron(same, slope)
        linear = np.column_stack([1 - self.points, 1 + self.points]) / 2
        compliance, buoyancy, entries = np.zeros(self.size), np.zeros(self.size), []
        for column, row in np.ndindex(len(self.x) - 1, self.z.shape[1] - 1):
            medium = shot if row < ROWS else self.seabed
            z = (linear @ self.z[column : column + 2, row : row + 2] @ linear.T).ravel()
            by_z = down / (down @ z)[:, None]
            by_x = (along - (along @ z)[:, None] * by_z) * 2 / ELEMENT
            mass = np.kron(self.weights, self.weights) * (down @ z) * ELEMENT / 2 / medium.density
            local = (by_x.T * mass) @ by_x + (by_z.T * mass) @ by_z
            nodes, (i, j) = self.nodes(column, row), np.nonzero(abs(local) > 1e-11 * local.max())
            entries.append((local[i, j], nodes[i], nodes[j]))
            buoyancy[nodes] += mass
            compliance[nodes] += mass / medium.speed**2
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return compliance, buoyancy, sparse.csr_array((values, (rows, columns)))


def solve(shot: Shot, degree: int) -> np.ndarray:
    """The traces. The source's periodic images along y are too far away to be heard."""
    assert shot.seabed
    reach = shot.seabed.speed * shot.end
    section = Section(shot, degree, reach)
    compliance, buoyancy, stiffness = section.assemble(shot)
    offsets = shot.receivers[:, 1] - shot.source[1]
    period = reach + abs(offsets).max()
    wavenumbers = 2 * np.pi * np.arange(0, BAND * shot.frequency / shot.speed, 1 / period)
    cosines = np.cos(np.outer(offsets, wavenumbers)) * np.where(wavenumbers, 2, 1) / period

    # The unknowns are scaled so that the operator is symmetric, and are zero on the surface.
    below = np.arange(section.size) % section.depth_nodes > 0
    scale = sparse.diags_array(below / np.sqrt(compliance))
    in_plane = scale @ stiffness @ scale
    across = np.outer(buoyancy / compliance, wavenumbers**2)
    stiffest = eigsh(in_plane, 1, v0=np.cos(np.arange(section.size)), tol=1e-3)[0][0] + across.max()
    clock = Leapfrog(shot, 1.97 / np.sqrt(stiffest))
    in_plane, own = (clock.step**2 * in_plane).tocsr(), 2 - clock.step**2 * across
    source = clock.step**2 / shot.density * (scale @ section.basis_at(shot.source))
    fired = np.flatnonzero(source)
    probes = sparse.csr_array([scale @ section.basis_at(point) for point in shot.receivers])

    before, now, recorded = np.zeros_like(own), np.zeros_like(own), []
    for amplitude in clock.wavelet():
        recorded.append((probes @ now * cosines).sum(axis=1))
        before += in_plane @ now
        before, now = now, np.subtract(own * now, before, out=before)
        now[fired] += amplitude * source[fired, None]
    return clock.traces(np.transpose(recorded))


def recompute() -> None:
    """Stores the traces, and prints the evidence that they have converged."""
    assert MARINE.seabed
    water = replace(MARINE.seabed, speed=MARINE.speed, density=MARINE.density)
    ocean = replace(MARINE, seabed=water, end=1.2)
    exact = ocean.direct_wave(ocean.source) - ocean.direct_wave(ocean.source * [1, 1, -1])
    for degree in 6, 8:
        error = misfit(solve(ocean, degree), exact)
        print(f"degree {degree} in water alone, against the exact traces: {error:.1e}", flush=True)
    traces = solve(MARINE, 8)
    print(f"degree 6 against the stored degree 8: {misfit(solve(MARINE, 6), traces):.1e}")
    np.save(STORED, traces.astype(np.float32))
