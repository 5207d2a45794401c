"""Interpolation that overshoots none of its points."""

from .normal import Array


def monotone_curves(x: Array, y: Array, wanted: Array) -> Array:
    """Return a smooth curve at `wanted` through each column of `y`, shaped (column, point)."""
    from scipy.interpolate import PchipInterpolator  # loaded late, for a faster start

    return PchipInterpolator(x, y)(wanted).T
