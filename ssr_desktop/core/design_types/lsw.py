"""LSW designs: one critical value for the conventional z, solved for alpha (Bowden and Mander 2014)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from scipy.special import ndtri

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.designs.bounds import require_ordered, require_room_to_reject
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.efficacy_bounds import require_alpha_left
from ssr_desktop.core.designs.pooled_tests import Conventional
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE, Setting
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.roots import first_reaching, reaching_near
from ssr_desktop.core.numerics.settling import round_size_fixed, round_up_fixed, settled
from ssr_desktop.core.rules.lsw import LswRule
from ssr_desktop.core.rules.refinement import Refinement
from ssr_desktop.core.rules.rule import Look, Rule, RuleAsRun

Refine = Callable[[Rule], Rule]
# A critical value or bound is solved to this precision, then rounded towards a lower type I error rate.
PRECISION = 1e-10


@dataclass(frozen=True)
class Lsw:
    """The choices that the standard and the reverse design share."""

    setting: Setting
    futility: float
    target: float
    n_min: float | None = None
    n_max: float | None = None
    binding: bool = True
    refinement: Refinement = field(default_factory=Refinement)

    @property
    def unrounded(self) -> "Lsw":
        return replace(self, setting=replace(self.setting, whole_patients=False))

    def rule(self, critical_value: float) -> LswRule:
        return LswRule(critical_value + float(settled(ndtri(self.target))), self.n_min, self.n_max)

    def look(self, n1: float, efficacy: float, critical_value: float) -> Look:
        # From z1 = `reach` upwards the rule adds no patients, unless there is a minimum sample size.
        stop = efficacy if self.n_min else min(efficacy, self.rule(critical_value).reach)
        return Look(self.setting, n1, self.futility, max(stop, self.futility))

    def design(
        self, n1: float, efficacy: float, critical_value: float, refine: Refine | None = None
    ) -> Design:
        look, plain = self.look(n1, efficacy, critical_value), self.rule(critical_value)
        sizing_at = RuleAsRun(refine(plain) if refine else plain, look)
        cap = self.n_max or round_size_fixed(plain.limits(look)[1])
        test = Conventional(critical_value)
        return Design(n1, self.futility, look.efficacy, sizing_at(n1), test, self.binding, sizing_at, cap)

    def refiner(self, n1: float, efficacy: float, critical_value: float) -> Refine:
        return self.refinement.fitted_to(self.rule(critical_value), self.look(n1, efficacy, critical_value))

    def require_bounded(self) -> None:
        if self.binding:
            require_room_to_reject(self.futility, self.setting)
        if self.n_max is None and not (self.binding and self.futility > 0):
            raise refuse(
                "design.n_max",
                "The sample size grows without limit as z falls to 0. Give a maximum sample size (n_max), "
                "or a binding futility bound above z = 0.",
            )


def round_bound_up(bound: float) -> float:
    """Round a bound that was solved to `PRECISION` to a fixed precision, never below the exact root."""
    return round_up_fixed(bound + 2 * PRECISION)


def type_one_error_rate(design: Design) -> float:
    """Return the one-sided type I error rate, with every non-binding futility stop overruled."""
    return Evaluator(design.without_optional_stops()).type_one_error()


def lsw_design(lsw: Lsw, n1: float, efficacy: float) -> Design:
    """Solve the critical value for the rule as it will be run, refined and rounded. `efficacy` is a z."""
    lsw.require_bounded()
    require_alpha_left(efficacy, lsw.setting.alpha)
    require_ordered(lsw.futility, efficacy)
    alpha, plain = lsw.setting.alpha, lsw.unrounded
    lowest = max(lsw.futility if lsw.binding else 0, 0) - float(ndtri(lsw.target)) + 1e-3
    critical_value = first_reaching(
        lambda c: -type_one_error_rate(plain.design(n1, efficacy, c)), -alpha, lowest, 10, PRECISION
    )
    if math.isfinite(critical_value):
        critical_value = round_bound_up(critical_value)
        require_within_limit(plain.design(n1, efficacy, critical_value))
        refine = lsw.refiner(n1, efficacy, critical_value)
        critical_value = reaching_near(
            lambda c: -type_one_error_rate(lsw.design(n1, efficacy, c, refine)),
            -alpha,
            critical_value,
            (lowest, 10),
            PRECISION,
        )
    if math.isinf(critical_value):
        raise refuse(
            "design.futility",
            "No critical value gives a type I error rate of alpha. Lower the futility bound.",
        )
    return fix_conditional_error(lsw.design(n1, efficacy, round_bound_up(critical_value), refine))


def require_within_limit(design: Design) -> None:
    """Refuse a maximum sample size above `LARGEST_SIZE`, naming the futility bound as the cause."""
    if design.n_cap > LARGEST_SIZE:
        raise refuse(
            "design.futility",
            f"Just above the futility bound the rule asks for a sample size over {LARGEST_SIZE:,}, "
            "the largest allowed. Raise the bound, or give a maximum sample size (n_max).",
        )


def fix_conditional_error(design: Design) -> Design:
    """Make the test keep this design's conditional error, whatever sample sizes the trial then has."""
    require_ordered(design.futility, design.efficacy)
    return replace(design, test=Conventional(design.test.critical_value, design.c2))
