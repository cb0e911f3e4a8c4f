"""The operations and bytes that the CPU kernel needs for one cell in one Runge-Kutta stage."""

from math import comb

LEVELS = {"volume": "cells", "sides": "triangles", "edges": "lines", "corners": "corners"}


def nodes(dim: int, degree: int) -> int:
    return comb(degree + dim, dim) if dim >= 0 else 0


def wave_operations(dim: int, degree: int) -> int:
    """For one set: the derivative, the jumps, their lift, the sum and the new characteristics."""
    if dim == 0:
        return 0
    fields, cell = dim + 1, nodes(dim, degree)
    lower, facet = nodes(dim, degree - 1), nodes(dim - 1, degree)
    derivative = lower * dim * (fields + 4 * dim) + 2 * fields * fields * lower
    lift = facet + dim * (dim - 1) * nodes(dim - 1, degree - 1) + dim * (cell - facet)
    per_facet = facet * (2 * dim + 3) + 2 * lift + cell * (1 + 2 * dim) + facet * 2 * dim
    return derivative + fields * per_facet


def needs(level: int, degree: int, order: int, width: int) -> tuple[float, float]:
    """Floating-point operations, and bytes to or from memory, with the default boundary."""
    dim, sets = 3 - level, order**level
    cell, facets = nodes(dim, degree), dim + 1 if dim else 0
    rows = level * order ** (level - 1) if level else 0
    values = cell * (sets * (dim + 1) + (sets + rows if level else 0))
    closure = cell * (2 * rows + 2 * rows * rows + 4 * level * sets)
    memory = cell * (9 * sets + 6 * rows) if level else 0
    operations = sets * wave_operations(dim, degree) + 2 * closure + memory + 4 * values
    # The state is read and written, and so is the residual in four stages of five.
    characteristics = 2 * facets * sets * nodes(dim - 1, degree) + 3 * rows * cell
    numbers = 3.6 * values + characteristics + dim * dim + facets + rows * rows
    return operations, width * numbers + 4 * (facets + 2 * level)
