"""The standard normal distribution, accurate far into its tails."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri, owens_t

Array: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = float | Array
Rows: TypeAlias = NDArray[np.intp] | slice

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


def density(z: Numbers) -> Array:
    """Return the standard normal density, which underflows to 0 beyond a z of about 38.6."""
    return np.exp(-0.5 * np.square(z) - LOG_SQRT_2PI)


def clipped(x: Numbers, lower: Numbers, upper: Numbers) -> Array:
    """Clip x to the limits. On a few numbers this is faster than `np.clip`."""
    return np.minimum(np.maximum(x, lower), upper)


def tail(z: float) -> float:
    """Return the one-sided p-value of z."""
    return float(ndtr(-z))


def z_of_tail(p: float) -> float:
    """Return the z that has this one-sided p-value. It is infinite at 0 and at 1."""
    return -float(ndtri(p))


def probit(p: Array) -> Array:
    """Return the standard normal quantile of p, kept finite so that a root search can use it."""
    return ndtri(clipped(p, 1e-300, 1 - 1e-16))


def log_mass(lower: Numbers, upper: Numbers) -> Array:
    """Return log P(lower < Z < upper), computed from the nearer tail to avoid cancellation."""
    mirrored = np.greater(lower, 0)
    near = log_ndtr(np.where(mirrored, -lower, upper))
    far = log_ndtr(np.where(mirrored, -upper, lower))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(far < near, near + np.log(-np.expm1(far - near)), -np.inf)


def joint_tail(h: float, k: float, correlation: float) -> float:
    """Return P(X > h, Y > k) for a standard bivariate normal pair (Owen 1956)."""
    if math.isinf(h):
        return tail(k) if h < 0 else 0.0
    # The formula divides by each limit, and is continuous at zero.
    h, k = h or 1e-100, k or 1e-100
    spread = math.sqrt(1 - correlation**2)
    wedges = owens_t(h, (k - correlation * h) / (h * spread)) + owens_t(
        k, (h - correlation * k) / (k * spread)
    )
    return 0.5 * (tail(h) + tail(k)) - float(wedges) - (0.5 if h * k < 0 else 0.0)
