"""What a design's figures leave out when the plan states a model or strata."""

from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields.analysis import is_adjusted, planned_analysis


def which_test(solved: SolvedPlan) -> str:
    """Return the words that follow an enumerated or simulated figure, if it is not the planned test's."""
    return " of the unadjusted test" if is_adjusted(solved.plan.form.values) else ""


def unadjusted_figures_note(solved: SolvedPlan, figures: str) -> tuple[str, ...]:
    """Say that figures are not those of the plan's model, if it has one. `figures` starts the sentence."""
    stated = planned_analysis(solved.plan.form.values)
    if not (stated and is_adjusted(solved.plan.form.values)):
        return ()
    planned = stated.in_words("a test")
    return (
        f"{figures} are those of the unadjusted test, without covariates or strata. The trial is analysed by "
        f"{planned}, whose type I error rate and power can differ.",
    )
