"""The conventional test in place of the weighted one, valid only if the rule keeps the type I error rate."""

from dataclasses import replace

import numpy as np

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.pooled_tests import Conventional
from ssr_desktop.core.errors import unconverged
from ssr_desktop.core.numerics.curve import Curve, constant
from ssr_desktop.core.numerics.roots import first_reaching

# A total this near the rule's, as a share of it, is put down to dropout or overrun, and not to a choice.
CHANCE_DEVIATION = 0.05


def with_conventional_test(weighted: Design) -> tuple[Design, float]:
    """Return the design with the conventional test, and its type I error rate without optional stops."""
    critical_value = weighted.test.critical_value
    as_planned = replace(weighted, test=Conventional(critical_value))
    evaluator = Evaluator(as_planned.without_optional_stops())
    # If no interim result spends more than the weighted test, that test's conditional error may be used.
    is_conservative = _spends_no_more(evaluator, weighted.c2)
    test = Conventional(
        critical_value, weighted.c2 if is_conservative else as_planned.c2, binds_to_rule=not is_conservative
    )
    return replace(weighted, test=test), evaluator.type_one_error()


def keep_type_one_error(design: Design, alpha: float) -> Design:
    """Return a conventional design with its test checked at sample sizes other than the planned ones.

    The critical value stays the same, unless the type I error rate would then exceed alpha.
    """

    def evaluator(critical_value: float) -> Evaluator:
        return Evaluator(replace(design, test=Conventional(critical_value)).without_optional_stops())

    critical_value = design.test.critical_value
    in_force = evaluator(critical_value)
    if in_force.type_one_error() > alpha + 1e-9:
        critical_value = first_reaching(
            lambda c: -evaluator(c).type_one_error(), -alpha, critical_value, critical_value + 4, 1e-9
        )
        if not np.isfinite(critical_value):
            raise unconverged("the critical value at these sample sizes")
        in_force = evaluator(critical_value)
    if (design.n_planned or 0) > design.n1:
        unchanged = replace(
            in_force.design, sizing=replace(design.sizing, size=constant(design.n_planned or 0))
        )
        unchanged = unchanged.without_optional_stops()
        if _spends_no_more(in_force, unchanged.c2) and Evaluator(unchanged).type_one_error() <= alpha + 1e-9:
            return replace(design, test=Conventional(critical_value, unchanged.c2))
    return replace(design, test=Conventional(critical_value, in_force.design.c2, binds_to_rule=True))


def with_totals_moved(design: Design, by: float, alpha: float) -> Design:
    """Return the design of a trial that misses its total sample size by `by`, whatever its z1."""
    size, n1 = design.sizing.size, design.n1

    def moved(z1: np.ndarray) -> np.ndarray:
        n = size(z1)
        return np.maximum(n + by, np.minimum(n, n1 + 1))

    planned = design.n_planned and design.n_planned + by
    sizing = replace(design.sizing, size=Curve(moved, size.breaks))
    return keep_type_one_error(replace(design, sizing=sizing, n_planned=planned), alpha)


def _spends_no_more(evaluator: Evaluator, least_c2: Curve) -> bool:
    return bool((evaluator.mesh.c2 >= least_c2(evaluator.mesh.z1) - 1e-9).all())
