"""Notes that a design's figures are of the unadjusted test, where the plan states a model or strata."""

from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields.analysis import StatedAnalysis


def adjusted_analysis(solved: SolvedPlan) -> StatedAnalysis | None:
    """Return the plan's analysis if it has a model or strata, and otherwise None."""
    stated = solved.plan.primary.analysis
    return stated if stated and stated.is_adjusted else None


def which_test(solved: SolvedPlan) -> str:
    """Return the words that follow an enumerated or simulated figure, if it is not the planned test's."""
    return " of the unadjusted test" if adjusted_analysis(solved) else ""


def unadjusted_figures_note(solved: SolvedPlan, figures: str) -> tuple[str, ...]:
    """Say that figures are not those of the plan's model, if it has one. `figures` starts the sentence."""
    stated = adjusted_analysis(solved)
    if stated is None:
        return ()
    planned = stated.in_words("a test")
    return (
        f"{figures} are those of the unadjusted test, without covariates or strata. The trial is analysed by "
        f"{planned}, whose type I error rate and power can differ.",
    )
