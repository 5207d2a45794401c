"""Root finding that reports failure rather than a last guess."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from .errors import unconverged
from .normal import Array, Numbers
from .progress import checkpoint

TOLERANCE = 1e-12


def first_reaching(rising: Callable[[float], Numbers], target: float, lower: float, upper: float) -> float:
    """Where a rising function reaches the target: -inf if already at `lower`, inf if not by `upper`."""

    def excess(x: float) -> float:
        checkpoint()
        value = float(rising(x)) - target
        if math.isnan(value):
            raise unconverged("a bound or size")
        return value

    if excess(lower) >= 0:
        return -math.inf
    if excess(upper) < 0:
        return math.inf
    root, report = brentq(excess, lower, upper, xtol=TOLERANCE, maxiter=200, full_output=True, disp=False)
    if not report.converged:
        raise unconverged("a bound or size")
    return float(root)


def bracketed_roots(function: Callable[..., Array], lower: Numbers, upper: Numbers, *args: Array) -> Array:
    """One root of `function(x, *args)` for each element, given brackets in which it changes sign."""
    result = find_root(
        function,
        (lower, upper),
        args=args,
        tolerances={"xatol": TOLERANCE, "xrtol": 0.0},
        callback=lambda _: checkpoint(),
    )
    if not np.all(result.success):
        raise unconverged("the recalculated size")
    return result.x
