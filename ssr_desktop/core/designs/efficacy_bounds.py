"""The efficacy bounds and the critical value that together spend exactly alpha."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from scipy.special import ndtri_exp

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.crossing import ContinuingPaths
from ssr_desktop.core.numerics.curve import Z_LIMIT
from ssr_desktop.core.numerics.normal import tail, z_of_tail
from ssr_desktop.core.numerics.roots import first_reaching
from ssr_desktop.core.numerics.settling import BEYOND_SLACK, round_up_fixed

from .combination_tests import CombinationTest, InverseNormal
from .spending import is_spending, log_shares
from .stopping import Stopping, at_each_look

ZValues = tuple[float, ...]
# A look that spends less alpha than this is solved as if there were no earlier looks.
_LOG_NEGLIGIBLE = math.log(1e-30)


def require_alpha_left(efficacy: float, alpha: float) -> None:
    """Refuse an efficacy z that spends all of alpha at the interim analysis."""
    if tail(efficacy) >= alpha * (1 - 1e-9):
        raise refuse(
            "design.efficacy",
            f"An efficacy bound of z = {efficacy:.3f} spends all of alpha at the interim analysis. "
            f"It must lie above {z_of_tail(alpha):.3f}.",
        )


@lru_cache(maxsize=256)
def spend_alpha(
    stopping: Stopping, alpha: float, fractions: ZValues, counted: ZValues, kept: ZValues = ()
) -> tuple[ZValues, float]:
    """Return the efficacy z at each interim look, and the final test's bound, for a one-sided alpha.

    `fractions` are the looks' cumulative shares of the squared weights, `counted` the futility z that bind
    (or minus infinity), and `kept` the efficacy z of looks that are past. Each result is rounded to a fixed
    precision, towards a lower type I error rate.
    """
    count, skipped = len(fractions), stopping.efficacy_from - 1

    def error_rate_function(
        kind: type[CombinationTest], efficacy: Sequence[float]
    ) -> Callable[[float], float]:
        if count == 1:
            return lambda bound: kind(bound, fractions[0]).type_one_error(counted[0], efficacy[0])
        _, spent, paths = _integrate_looks(fractions, counted, lambda look, _: efficacy[look])
        return lambda bound: spent + paths.above(1.0, bound)

    def solve_for_alpha(error_rate_at: Callable[[float], float], lowest: float = -Z_LIMIT) -> float:
        bound = first_reaching(lambda b: -error_rate_at(b), -alpha, lowest, 20)
        if math.isinf(bound):
            raise refuse(
                "design.futility",
                "So few trials pass the binding futility bounds that no critical value gives a type I error "
                "rate of alpha. Lower the futility bounds.",
            )
        return bound

    match stopping.efficacy:
        case "none" | "implied":
            efficacy = (math.inf,) * count
        case "pocock" | "obrien_fleming":
            given = (*kept, *[math.inf] * (skipped - len(kept)))
            shapes = [
                1.0 if stopping.efficacy == "pocock" else 1 / math.sqrt(t) for t in fractions[len(given) :]
            ]
            constant = solve_for_alpha(
                lambda c: error_rate_function(InverseNormal, [*given, *(c * shape for shape in shapes)])(c)
            )
            efficacy = (*given, *(round_up_fixed(shape * constant) for shape in shapes))
        case str(family) if is_spending(family):
            shares = log_shares(family, stopping.efficacy_parameter, alpha, fractions[skipped:])
            efficacy = _spending_bounds([-math.inf] * skipped + shares.tolist(), fractions, counted, kept)
        case stated:
            assert not isinstance(stated, str)
            efficacy = tuple(math.inf if z is None else float(z) for z in at_each_look(stated, count))
    if count == 1:
        require_alpha_left(efficacy[0], alpha)
    error_rate_at = error_rate_function(stopping.test, efficacy)
    if count > 1 and error_rate_at(math.inf) >= alpha * (1 - 1e-6):
        raise refuse(
            "design.efficacy",
            f"The efficacy bounds spend {error_rate_at(math.inf):.4g} at the interim looks, which leaves "
            f"nothing of alpha = {alpha:g} for the final test. Raise them.",
        )
    return efficacy, round_up_fixed(
        solve_for_alpha(error_rate_at, -Z_LIMIT if stopping.test is InverseNormal else 1e-9) + BEYOND_SLACK
    )


def alpha_spent_by(fractions: ZValues, efficacy: ZValues) -> ZValues:
    """Return the cumulative one-sided alpha that these efficacy bounds spend by each look."""
    no_futility = (-math.inf,) * len(fractions)
    return tuple(
        _integrate_looks(fractions[:count], no_futility, lambda look, _: efficacy[look])[1]
        for count in range(1, len(fractions) + 1)
    )


def _spending_bounds(shares: Sequence[float], fractions: ZValues, counted: ZValues, kept: ZValues) -> ZValues:
    def bound_at(look: int, paths: ContinuingPaths) -> float:
        if look < len(kept):
            return kept[look]
        time, single_look_z = fractions[look], -float(ndtri_exp(shares[look]))
        if look == 0 or shares[look] < _LOG_NEGLIGIBLE:
            return round_up_fixed(single_look_z)
        z = first_reaching(
            lambda z: -math.log(max(paths.above(time, z * math.sqrt(time)), 1e-300)),
            -shares[look],
            -10,
            single_look_z + 0.01,
        )
        if math.isinf(z):
            raise refuse(
                "design.futility",
                f"So few trials pass the binding futility bounds that look {look + 1} cannot spend its "
                "alpha. Lower the futility bounds.",
            )
        return round_up_fixed(z)

    if len(fractions) == 1:
        return (bound_at(0, ContinuingPaths.at_start()),)
    return _integrate_looks(fractions, counted, bound_at)[0]


def _integrate_looks(
    fractions: ZValues, futility: ZValues, bound_at: Callable[[int, ContinuingPaths], float]
) -> tuple[ZValues, float, ContinuingPaths]:
    """Return each look's efficacy bound, the alpha spent, and the paths that continue, under the null."""
    paths, spent, bounds = ContinuingPaths.at_start(), 0.0, []
    for look, (time, following) in enumerate(zip(fractions, (*fractions[1:], 1.0), strict=True)):
        bounds.append(bound_at(look, paths))
        lower, upper = futility[look] * math.sqrt(time), bounds[-1] * math.sqrt(time)
        spent += paths.above(time, upper)
        paths = paths.after(time, lower, upper, following)
    return tuple(bounds), spent, paths
