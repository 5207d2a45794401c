"""The stopping bounds on the z scale and the final critical value, solved from the plan's stopping rules."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import refuse, unconverged
from ssr_desktop.core.numerics.crossing import ABOVE
from ssr_desktop.core.numerics.normal import Array, joint_tail, tail, z_of_tail
from ssr_desktop.core.numerics.roots import first_reaching
from ssr_desktop.core.numerics.settling import round_down_fixed

from .beta_spending import spend_beta
from .combination_tests import CombinationTest, InverseNormal
from .conditional_power import ConditionalPower, PowerBasis
from .efficacy_bounds import ZValues, spend_alpha
from .other_looks import OtherLooks, PlannedLook, corridor_of, score_means
from .stopping import BetaSpending, Futility, Stopping, at_each_look

# The minimum share of the squared weights for each stage of a trial with several looks.
LEAST_SHARE = 0.005


@dataclass(frozen=True)
class Bounds:
    """The z bounds of every interim look, infinite where there is no stop, and the final test's `bound`."""

    looks: tuple[PlannedLook, ...]
    n: float
    kind: type[CombinationTest]
    bound: float

    def test_from(self, index: int) -> CombinationTest:
        """Return the final test, as a combination of the stages up to this look with all those after it."""
        return self.kind(self.bound, self.looks[index].fraction)

    def around(self, index: int) -> OtherLooks:
        return OtherLooks.around(self.looks, index, self.n, self.bound)

    def power(self, drifts: Array, has_harm_bound: bool = False) -> Array:
        """Return the inverse normal test's power at the planned sample sizes, with every stop obeyed."""
        if len(self.looks) == drifts.size == 1 and not has_harm_bound:
            return np.array([self._power_of_two_stages(float(drifts[0]))])
        interim = (look.with_harm_bound() if has_harm_bound else look for look in self.looks)
        looks = (*interim, PlannedLook(self.n, 1.0, self.bound, self.bound))
        corridor, payoff = corridor_of(looks), np.zeros((1, 2, len(looks)))
        payoff[0, ABOVE] = 1.0
        means = np.multiply.outer(score_means([look.n for look in looks], corridor.times), drifts)
        return corridor.expected(payoff, np.zeros(1), means)[0, :, 0]

    def _power_of_two_stages(self, drift: float) -> float:
        (look,), first = self.looks, drift * math.sqrt(self.looks[0].n)
        weight = math.sqrt(look.fraction)
        final = weight * first + drift * math.sqrt((1 - look.fraction) * (self.n - look.n))
        passed, stopped = (
            joint_tail(z - first, self.bound - final, weight) for z in (look.futility, look.efficacy)
        )
        return tail(look.efficacy - first) + passed - stopped


def solve_bounds(
    stopping: Stopping, setting: Setting, sizes: Sequence[float], n: float, past: Sequence[PlannedLook] = ()
) -> Bounds:
    """Solve the bounds for interim looks at the cumulative sample sizes `sizes`, in a trial that ends at n.

    The looks in `past` keep their bounds. The futility bounds are rounded to a fixed precision first, then
    the efficacy bounds, and last the critical value, towards a lower type I error rate.
    """
    # Drop last-digit noise, so that a search over sample sizes with the same fractions reuses the bounds.
    fractions = stopping.weights or tuple(float(f"{size / n:.14g}") for size in sizes)
    _require_apart(fractions, stopping)
    no_futility, kept = (-math.inf,) * len(sizes), tuple(look.efficacy for look in past)

    def bounds_given(futility: ZValues) -> Bounds:
        counted = futility if stopping.binding else no_futility
        efficacy, bound = spend_alpha(stopping, setting.alpha, fractions, counted, kept)
        if stopping.efficacy == "implied":
            efficacy = (stopping.test(bound, fractions[0]).certain_rejection,)
        return Bounds(tuple(map(PlannedLook, sizes, fractions, futility, efficacy)), n, stopping.test, bound)

    def futility_given(bounds: Bounds) -> ZValues:
        return _solve_futility(stopping, setting, bounds, tuple(look.futility for look in past))

    stated = stopping.futility
    by_power = isinstance(stated, Futility) and isinstance(stated.scale, PowerBasis)
    if not (by_power or isinstance(stated, BetaSpending)):
        looks = tuple(map(PlannedLook, sizes, fractions, no_futility, (math.inf,) * len(sizes)))
        futility = futility_given(Bounds(looks, n, stopping.test, math.nan))
    elif not stopping.binding:
        futility = futility_given(bounds_given(no_futility))
    elif by_power and len(sizes) == 1:
        futility = (_solve_binding_power_bound(stopping, setting, bounds_given),)
    else:
        # A binding bound lowers the efficacy bounds, which in turn move it.
        futility = _fixed_point(
            lambda z: futility_given(bounds_given(z)),
            futility_given(bounds_given(no_futility)),
            setting.z_alpha - 1e-3,
        )
    if stopping.binding:
        require_room_to_reject(futility[0], setting)
    bounds = bounds_given(futility)
    for number, look in enumerate(bounds.looks, 1):
        require_ordered(look.futility, look.efficacy, f" at look {number}" if len(sizes) > 1 else "")
    return bounds


def require_room_to_reject(binding_futility: float, setting: Setting) -> None:
    """Refuse a binding futility z that no more than alpha of all trials pass under the null."""
    if binding_futility >= setting.z_alpha - 1e-6:
        raise refuse(
            "design.futility",
            f"A binding futility bound must lie below z = {setting.z_alpha:.3f}, or fewer than alpha of "
            f"all trials pass it. This one is z = {binding_futility:.3f}.",
        )


def require_ordered(futility: float, efficacy: float, where: str = "") -> None:
    """Refuse bounds between which no trial continues, equal ones included."""
    if futility >= efficacy:
        raise refuse(
            "design.futility",
            f"The futility bound{where} (z = {futility:.3f}) must lie below the efficacy bound "
            f"(z = {efficacy:.3f}). Where the bounds meet or cross, no trial continues.",
        )


def futility_as_z(value: float, scale: str, setting: Setting, n1: float) -> float:
    """Convert a futility bound to z, rounded down so that a result exactly on the bound still continues."""
    if scale == "effect":
        return round_down_fixed(float(setting.endpoint.z_observed(value, n1)))
    return round_down_fixed(z_of_tail(value)) if scale == "p" else value


def _require_apart(fractions: ZValues, stopping: Stopping) -> None:
    if len(fractions) == 1:
        return
    shares = np.diff([0.0, *fractions, 1.0])
    if shares.min() < LEAST_SHARE * (1 - 1e-9):
        raise refuse(
            "design.weights" if stopping.weights else "design.looks",
            f"Stage {shares.argmin() + 1} would have {max(shares.min(), 0):.2%} of the weight, and with "
            f"several looks each needs at least {LEAST_SHARE:.1%}. Move the looks apart, or drop one.",
        )
    assert stopping.test is InverseNormal


def _solve_futility(stopping: Stopping, setting: Setting, bounds: Bounds, kept: ZValues) -> ZValues:
    """Return each look's futility z, which may depend on the efficacy bounds."""
    stated, looks = stopping.futility, bounds.looks
    if isinstance(stated, BetaSpending):
        fractions, efficacy = zip(*((look.fraction, look.efficacy) for look in looks), strict=True)
        return spend_beta(stated, 1 - setting.power, fractions, efficacy, bounds.bound, kept)
    if stated is None:
        return (-math.inf,) * len(looks)

    def z_at(index: int, value: float | None) -> float:
        if value is None:
            return -math.inf
        if isinstance(stated.scale, PowerBasis):
            return _require_finite_bound(
                _power_curve(setting, bounds, index, stated.scale).z1_reaching(value, bounds.n)
            )
        information = bounds.around(index).information(looks[index].n)
        return futility_as_z(value, stated.scale, setting, information)

    values = list(enumerate(at_each_look(stated.value, len(looks))))
    return (*kept, *(z_at(index, value) for index, value in values[len(kept) :]))


def _power_curve(setting: Setting, bounds: Bounds, index: int, basis: PowerBasis) -> ConditionalPower:
    n1, c2 = bounds.looks[index].n, bounds.test_from(index).c2()
    return ConditionalPower(setting, n1, c2, basis, bounds.around(index))


def _solve_binding_power_bound(
    stopping: Stopping, setting: Setting, bounds_given: Callable[[ZValues], Bounds]
) -> float:
    """Solve a single look's binding conditional power bound in a bracket, which works at any steepness."""
    stated = stopping.futility
    assert isinstance(stated, Futility) and isinstance(stated.scale, PowerBasis)
    basis, (value,) = stated.scale, at_each_look(stated.value, 1)

    def power(z: float) -> float:
        bounds = bounds_given((z,))
        return float(_power_curve(setting, bounds, 0, basis).power(z, bounds.n))

    return (
        -math.inf
        if value is None
        else _require_finite_bound(first_reaching(power, value, -10, setting.z_alpha - 1e-3))
    )


def _require_finite_bound(z: float) -> float:
    if math.isinf(z):
        advice = (
            "never falls that low. Raise it" if z < 0 else "is not that high at any usable bound. Lower it"
        )
        raise refuse(
            "design.futility", f"The conditional power {advice}, or give the bound on another scale."
        )
    return round_down_fixed(z)


def _fixed_point(mapped: Callable[[ZValues], ZValues], start: ZValues, highest: float) -> ZValues:
    """Iterate binding futility bounds to a fixed point. The type I error rate holds wherever they end.

    Every step is rounded to a fixed precision, so that all computers take the same steps.
    """
    point, stride, last = tuple(min(z, highest - 0.5) for z in start), 1.0, math.inf
    for _ in range(200):
        gaps = [
            new - old if math.isfinite(old) else 0.0 for old, new in zip(point, mapped(point), strict=True)
        ]
        if (widest := max(map(abs, gaps))) < 2.5e-7:
            return point
        stride, last = stride / 2 if widest > 0.9 * last and stride > 0.2 else stride, widest
        point = tuple(round_down_fixed(z + stride * gap) for z, gap in zip(point, gaps, strict=True))
    raise unconverged("the binding futility bounds")
