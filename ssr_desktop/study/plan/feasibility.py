"""Why a plan that has a design could still not be run. It is shown with a warning, but not locked."""

import numpy as np

from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.errors import InputError, Problem
from ssr_desktop.study.plan_fields import accrual, stages

from .solved import SolvedPlan


def obstacles(solved: SolvedPlan) -> list[Problem]:
    """Empty for a plan that can be locked."""
    return [problem for problem in (too_few_patients(solved), _no_first_test(solved)) if problem]


def require_runnable(solved: SolvedPlan) -> None:
    """Refuses with every obstacle at once."""
    if found := obstacles(solved):
        raise InputError(*found)


def too_few_patients(solved: SolvedPlan) -> Problem | None:
    """For the greatest number of events that the rule may ask for, at the planning effect."""
    given, setting, events = accrual.accrual_of(solved.plan.form), solved.setting, solved.size_range[1]
    if given is None:
        return None
    design = solved.design
    # Patients and events rise along a straight line, so only its ends can fall short.
    for needed in (min(design.n_planned or events, events), events) if given.patients_max else (events,):
        further = float(given.further_patients(needed, design.n_planned, design.n_cap))
        if (most := given.most_events(setting.endpoint, setting.effect, further)) > needed + 1e-6:
            continue
        mend = "Recruit more, or lower the maximum sample size."
        if needed <= (design.n_planned or 0):
            mend = "Recruit more."
        elif design.n_planned and not given.patients_max:
            mend = (
                f"Recruit more, let the patients rise with the events ({accrual.PATIENTS_MAX.key}), or lower "
                "the maximum sample size."
            )
        return Problem(
            (accrual.PATIENTS_MAX if further else accrual.PATIENTS).key,
            f"However long they are followed, these {given.patients + further:.0f} patients will have about "
            f"{most:.0f} events, and the design may need {needed:.0f}. {mend}",
        )
    return None


def _no_first_test(solved: SolvedPlan) -> Problem | None:
    endpoint = solved.setting.endpoint
    least = endpoint.least_stage + (isinstance(endpoint, NormalEndpoint) and not endpoint.variance_known)
    sizes = np.diff([0, *(look.n for look in solved.design.looks)])
    if sizes.min() >= least:
        return None
    key = stages.LOOKS.key if solved.design.has_several_looks else stages.N1.key
    return Problem(
        key, f"Stage {sizes.argmin() + 1} cannot be tested with fewer than {least} patients. Look later."
    )
