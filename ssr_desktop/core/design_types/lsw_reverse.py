"""Reverse LSW designs: the conventional critical value, with the efficacy bound and stage 1 solved."""

import math
from dataclasses import replace

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE
from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.numerics.roots import reaching_near
from ssr_desktop.core.numerics.rounding import round_up
from ssr_desktop.core.numerics.settling import round_size_fixed

from .lsw import (
    PRECISION,
    Lsw,
    Refine,
    fix_conditional_error,
    require_within_limit,
    round_bound_up,
    type_one_error_rate,
)

_HIGHEST_BOUND = 8.0


def reverse_design(lsw: Lsw) -> Design:
    """Return the reverse LSW design with the smallest first stage that reaches the (expected) power."""
    lsw.require_bounded()
    setting, critical_value = lsw.setting, _critical_value(lsw)
    setting.require_solvable()
    if lsw.n_max and lsw.n_max <= setting.exact_fixed_size:
        raise _cap_too_low(lsw)
    largest = min(lsw.n_max or LARGEST_SIZE, lsw.n_min or math.inf) * (1 - 1e-3)
    search = _Search(lsw.unrounded)
    n1 = search.smallest_n1(min(setting.exact_fixed_size / 2, largest), largest)
    require_within_limit(search.design(n1))
    search = _Search(lsw, lsw.refiner(n1, search.efficacy, critical_value), search.efficacy)
    if lsw.refinement.smoothing != "none" or lsw.refinement.steps:
        n1 = search.smallest_n1(n1, largest)
    n1 = round_up(n1, setting.block)
    while setting.block and n1 < largest and search.power(n1) < setting.power - 1e-9:
        n1 += setting.block
    if n1 > largest:
        raise _cap_too_low(lsw)
    design = search.design(n1)
    if type_one_error_rate(design) > setting.alpha + 1e-10:
        raise refuse(
            "design.futility",
            "With the conventional critical value the type I error rate exceeds alpha at any efficacy bound. "
            "Raise the futility bound, make it binding, or raise the target conditional power.",
        )
    return fix_conditional_error(design)


def _critical_value(lsw: Lsw) -> float:
    return round_bound_up(lsw.setting.z_alpha)


class _Search:
    """Solves the efficacy bound for one n1 after another, starting each search from the last solution."""

    def __init__(self, lsw: Lsw, refine: Refine | None = None, efficacy: float | None = None) -> None:
        self._lsw, self._refine = lsw, refine
        self.efficacy = efficacy or lsw.setting.z_alpha + 0.3
        self._designs: dict[float, Design] = {}

    def design(self, n1: float) -> Design:
        """Return the design whose efficacy bound spends alpha at this n1, and keep it as the next start."""
        if n1 not in self._designs:
            lsw, z_alpha = self._lsw, _critical_value(self._lsw)
            highest = lsw.look(n1, _HIGHEST_BOUND, z_alpha).efficacy
            start = lsw.design(n1, self.efficacy, z_alpha, self._refine)

            def with_bound(efficacy: float) -> Design:
                # Only smoothing makes the sample sizes depend on the bound.
                if lsw.refinement.smoothing == "none" or self._refine is None:
                    return replace(start, efficacy=efficacy)
                return lsw.design(n1, efficacy, z_alpha, self._refine)

            lowest = max(z_alpha, lsw.futility)
            bound = reaching_near(
                lambda k: -type_one_error_rate(with_bound(k)),
                -lsw.setting.alpha,
                self.efficacy,
                (lowest, highest),
                PRECISION,
            )
            self.efficacy = min(round_bound_up(max(bound, lowest)), highest)
            self._designs[n1] = with_bound(self.efficacy)
        return self._designs[n1]

    def power(self, n1: float) -> float:
        return Evaluator(self.design(n1)).expected_power(self._lsw.setting.planning_prior)

    def smallest_n1(self, guess: float, largest: float) -> float:
        log_n1 = reaching_near(
            lambda x: self.power(math.exp(x)),
            self._lsw.setting.power,
            math.log(guess),
            (0, math.log(largest)),
            1e-7,
        )
        if log_n1 == math.inf:
            raise _cap_too_low(self._lsw)
        return round_size_fixed(math.exp(max(log_n1, 0.0) + 1e-7))


def _cap_too_low(lsw: Lsw) -> InputError:
    if lsw.n_min and (lsw.n_max or math.inf) > lsw.setting.exact_fixed_size:
        return refuse(
            "design.n_min", "No first stage below the minimum sample size reaches the power. Raise n_min."
        )
    return refuse(
        "design.n_max" if lsw.n_max else "design.futility",
        f"No first stage reaches the power; the fixed design alone needs {lsw.setting.fixed_size:.0f}. "
        "Raise the maximum sample size (n_max), or lower the futility bound.",
    )
