"""The bounds of a final analysis that spends the remaining alpha at its observed sample size.

This is the final analysis of Lan and DeMets (1983), as Wassmer and Brannath (2016, section 3.3) treat a trial
that runs over or under its planned sample size. It is valid only if no unblinded result decided that size.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import refuse

from .bounds import Bounds
from .combination_tests import InverseNormal
from .efficacy_bounds import spend_alpha
from .other_looks import PlannedLook
from .stopping import Stopping


def solve_final_bounds(stopping: Stopping, setting: Setting, held: Sequence[PlannedLook], n: float) -> Bounds:
    """Solve the critical value that spends all the alpha left by the looks held, for a trial that ends at n.

    `held` are the interim looks that took place, at least one, with their observed sizes and with the
    fractions and z bounds that were in force at the last of them. Looks that were planned but never held
    are left out. `n` is the observed total, which may lie below or above the planned one.

    The looks keep their bounds. Their fractions are scaled by one factor, so that each combined z stays as
    it was and the last stage has its observed share of the weight. Futility bounds count only if they bind.
    """
    assert stopping.test is InverseNormal
    last = held[-1]
    if n <= last.n:
        raise refuse(
            "n",
            f"The final analysis has a sample size of {n:g}, which adds nothing to the {last.n:g} of look "
            f"{len(held)}. Check that its data are the later ones.",
        )
    scale = last.n / n / last.fraction
    looks = tuple(replace(look, fraction=look.fraction * scale) for look in held)
    efficacy = tuple(look.efficacy if math.isfinite(look.efficacy) else None for look in looks)
    binding = tuple(look.futility if stopping.binding else -math.inf for look in looks)
    fractions = tuple(look.fraction for look in looks)
    _, critical_value = spend_alpha(Stopping(efficacy=efficacy), setting.alpha, fractions, binding)
    return Bounds(looks, n, InverseNormal, critical_value)
