"""The reverse LSW designs that differ from a plan only in their futility bound."""

import numpy as np

from ..core.errors import InputError, refuse
from ..core.progress import checkpoint
from .plan import stages
from .plan.file import PLAN
from .plan.setting import setting_of
from .schema import Reading
from .use_cases import SolvedPlan, solve_plan


def has_family(plan: Reading) -> bool:
    return plan.get(stages.TYPE) == "lsw_reverse"


def family(plan: Reading) -> tuple[SolvedPlan, ...]:
    """Bounds that give no design are left out."""
    if not has_family(plan):
        raise refuse(stages.TYPE.key, "Only a plan of type lsw_reverse has a family of designs.")
    bounds, members = np.arange(1, 10 * setting_of(plan).z_alpha - 2) / 10, []
    for number, bound in enumerate(bounds):
        checkpoint(number / bounds.size)
        varied = {**plan.values, stages.FUTILITY_SCALE.key: "z", stages.FUTILITY.key: float(bound)}
        try:
            members.append(solve_plan(PLAN.read_form(varied)))
        except InputError:
            continue
    if not members:
        raise refuse("design.n_max", "No futility bound gives a design. Relax the limits on the size.")
    return tuple(members)
