"""Rounding of solved numbers to a fixed precision, so that every processor and library gives one design.

Only multiplication, division and rounding are used, which IEEE 754 fixes to the last bit.
"""

import math
from collections.abc import Callable

import numpy as np

from .normal import Array, Numbers

DECIMALS = 8  # of a bound, a critical value or a probability
SIZE_DIGITS = 8  # significant digits of a sample size that is not whole
# In units of the last digit. A value that is already round, apart from noise, is not moved.
_SLACK = 1e-3
# Add this before rounding up where the result must never lie below the exact value.
BEYOND_SLACK = 2 * _SLACK / 10**DECIMALS


def settled(x: Numbers, decimals: int = DECIMALS) -> Array:
    """Round to the nearest multiple of the precision. A half goes up, even if noise put it just below."""
    return np.floor(np.multiply(x, 10**decimals) + (0.5 + _SLACK)) / 10**decimals + 0.0


def round_up_fixed(x: float, decimals: int = DECIMALS) -> float:
    """Round up to the fixed precision. An infinite value is unchanged."""
    return float(np.ceil(x * 10**decimals - _SLACK)) / 10**decimals + 0.0


def round_down_fixed(x: float, decimals: int = DECIMALS) -> float:
    """Round down to the fixed precision. An infinite value is unchanged."""
    return 0.0 - round_up_fixed(-x, decimals)


def round_size_fixed(
    n: float, side: Callable[[float, int], Numbers] = round_up_fixed, digits: int = SIZE_DIGITS
) -> float:
    """Round a positive sample size to significant digits, but never more coarsely than to whole patients."""
    return float(side(n, max(digits - 1 - math.floor(math.log10(n)), 0)))
