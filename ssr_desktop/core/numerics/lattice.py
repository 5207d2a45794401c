"""Interpolation of a smooth function that is costly at single points but cheap on a whole lattice."""

import math
from collections.abc import Callable

import numpy as np

from .normal import Array

# For a function no sharper than the normal distribution function, the error is about 1e-10.
_STEP, _ORDER = 0.15, 10
_OFFSETS = np.arange(_ORDER) - (_ORDER // 2 - 1)
_SCALES = np.array([1 / math.prod(int(i - j) for j in _OFFSETS if j != i) for i in _OFFSETS])


def read_off(table_at: Callable[[Array], Array], x: Array) -> Array:
    """Interpolate a tabulated function at `x`, and return its values shaped (output, row, column).

    `x` is shaped (row, column), and `table_at(points)` returns an array shaped (output, point, column).
    """
    cell = np.floor(x / _STEP)
    first = int(cell.min()) + _OFFSETS[0]
    rows = (cell - first).astype(np.intp)
    is_needed = np.zeros(int(rows.max()) + _ORDER, dtype=bool)
    is_needed[np.flatnonzero(np.bincount(rows.ravel()))[:, None] + _OFFSETS] = True
    table = table_at((np.flatnonzero(is_needed) + first) * _STEP)
    columns = x.shape[1]
    places = (np.cumsum(is_needed) - 1)[rows] * columns + np.arange(columns)
    # Lagrange's weights, kept off the lattice by a hair so that nothing is divided by zero.
    gaps = np.clip(x / _STEP - cell, 1e-15, 1 - 1e-15) - _OFFSETS[:, None, None]
    weights = gaps.prod(axis=0) / gaps * _SCALES[:, None, None]
    around = places + columns * _OFFSETS[:, None, None]
    return np.array([np.einsum("kij,kij->ij", output.ravel().take(around), weights) for output in table])
