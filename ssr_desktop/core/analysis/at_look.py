"""A design as seen from any of its looks, with the sample sizes that the trial has actually had."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ssr_desktop.core.designs.bounds import Bounds, solve_bounds
from ssr_desktop.core.designs.combination_tests import CombinationTest
from ssr_desktop.core.designs.design import Design, Sizing, Zone
from ssr_desktop.core.designs.other_looks import PlannedLook
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.numerics.curve import constant


def planned_bounds(design: Design) -> Bounds:
    """Return the bounds of a design, which must have a combination test and a planned sample size."""
    assert isinstance(design.test, CombinationTest) and design.n_planned
    return Bounds(design.looks, design.n_planned, type(design.test), design.test.bound)


def with_sizes(bounds: Bounds, sizes: Sequence[float], n: float) -> Bounds:
    """Return the same weights and bounds, with the looks at these sample sizes and the end at n."""
    looks = (replace(look, n=size) for look, size in zip(bounds.looks, sizes, strict=True))
    return replace(bounds, looks=tuple(looks), n=n)


def update_bounds(design: Design, setting: Setting, bounds: Bounds, index: int) -> Bounds:
    """Solve the bounds again at the sample sizes in `bounds`. Looks before `index` keep their bounds."""
    assert design.updates
    past: Sequence[PlannedLook] = bounds.looks[:index]
    try:
        return solve_bounds(design.updates, setting, [look.n for look in bounds.looks], bounds.n, past)
    except InputError as error:
        raise refuse(
            "n",
            "The plan says that the bounds follow the observed sample sizes, but they cannot be solved at "
            f"{bounds.looks[index].n:g}. {error.problems[0].message} Check the data, or cut them nearer to "
            "the planned look.",
        ) from None


def seen_from(design: Design, bounds: Bounds, index: int, has_rule: bool) -> Design:
    """Return the design with these bounds, as seen from the look with this index (counted from 0).

    Without the rule, the total sample size stays as it is. With the rule, the sample sizes remain the planned
    ones until `design_as_run` computes them for the data.
    """
    look, others, test = bounds.looks[index], bounds.around(index), bounds.test_from(index)
    view = replace(
        design,
        n1=look.n,
        planned_futility=look.futility,
        efficacy=look.efficacy,
        test=test,
        planned_c2=test.c2(),
        others=others,
    )
    if not has_rule:
        return ending_at(replace(view, n_planned=bounds.n), bounds.n)

    def sizing_at(n1: float, setting: Setting | None = None, *_: object, **__: object) -> Sizing:
        return design.sizing_at(n1, setting, test.c2(), others)

    return replace(view, sizing_at=sizing_at)


def ending_at(design: Design, n: float) -> Design:
    """Return the design with the same test, and a total sample size of n whatever the interim result."""
    sizing = Sizing(constant(n), (Zone("planned", -math.inf, math.inf),))
    return replace(design, sizing=sizing, sizing_at=lambda *_, **__: sizing, n_cap=n)
