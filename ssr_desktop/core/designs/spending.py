"""Error spending functions (Lan and DeMets 1983): the error rate spent by each information fraction."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import log_ndtr

from ssr_desktop.core.numerics.normal import Array, z_of_tail

STATED = "spending_stated"
Parameter = float | tuple[float, ...] | None


def _gamma(total: float, fraction: float, gamma: float) -> float:
    """Return the log of the error spent under the gamma family of Hwang, Shih and DeCani (1990)."""
    share = math.expm1(-gamma * fraction) / math.expm1(-gamma) if abs(gamma) > 1e-9 else fraction
    return math.log(total * share)


# The logarithm of what is spent, from the total, the fraction and the family's parameter.
FAMILIES: dict[str, Callable[[float, float, float], float]] = {
    "spending_obrien_fleming": lambda total, fraction, _: (
        math.log(2) + float(log_ndtr(-z_of_tail(total / 2) / math.sqrt(fraction)))
    ),
    "spending_pocock": lambda total, fraction, _: math.log(total * math.log1p((math.e - 1) * fraction)),
    "spending_gamma": _gamma,
    "spending_power": lambda total, fraction, power: math.log(total) + power * math.log(fraction),
}


def is_spending(name: object) -> bool:
    """Return whether this names a spending function, or amounts that are stated look by look."""
    return name == STATED or (isinstance(name, str) and name in FAMILIES)


def log_shares(name: str, parameter: Parameter, total: float, fractions: Sequence[float]) -> Array:
    """Return the log of the error that each look spends. A tuple `parameter` holds cumulative amounts."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if isinstance(parameter, tuple):
            return np.log(np.diff(parameter, prepend=0.0))
        spent = np.array([FAMILIES[name](total, fraction, parameter or 0.0) for fraction in fractions])
        return spent + np.log(-np.expm1(-np.diff(spent, prepend=-np.inf)))
