"""What is said of the final test."""

from ..core.final import Final
from ..core.normal import tail
from ..study.plan import stages
from ..study.schema import Reading
from . import formats
from .formats import decimal, p_value, significant, size
from .interim_text import decision_reason, few_events
from .table import Headline, Table, cell


def verdict(final: Final) -> str:
    endpoint = final.interim.setting.endpoint
    claim = (
        "superiority"
        if endpoint.null_effect == endpoint.natural(0.0)
        else "an effect beyond the null boundary"
    )
    if endpoint.arms == 2 and endpoint.benefit(endpoint.natural(0.0)) > 0:
        claim = "non-inferiority"
    if final.reject:
        return f"The null hypothesis is rejected: the trial shows {claim}."
    return f"The null hypothesis is not rejected: the trial does not show {claim}."


def verdict_reason(final: Final, plan: Reading) -> str:
    if final.decided_at_interim:
        return decision_reason(final.interim)
    statistic, critical = _quoted(final)
    level = f"at the one-sided level of {final.interim.setting.alpha:g}"
    if plan.get(stages.TEST) == "fisher":
        side = "at most" if final.reject else "above"
        return (
            f"The product of the p-values, {statistic}, is {side} the critical value of {critical} {level}."
        )
    side = "reaches" if final.reject else "falls short of"
    return f"The final statistic of {statistic} {side} the critical value of {critical} {level}."


def final_headlines(final: Final) -> tuple[Headline, ...]:
    words = formats.words(final.interim.setting.endpoint)
    statistic, critical = _quoted(final)
    n = final.interim.stage.n + (final.second.n if final.second else 0)
    return (
        Headline(
            "Test statistic", statistic, "of stage 1" if final.decided_at_interim else "both stages combined"
        ),
        Headline(
            "Critical value", critical, "efficacy bound" if final.decided_at_interim else "of the final test"
        ),
        Headline(
            f"Naive {words['effect']}", significant(final.estimate), "not adjusted for the interim analysis"
        ),
        Headline(words["Units"], size(n), f"{size(final.interim.n)} recommended"),
    )


def stages_table(final: Final) -> Table:
    words = formats.words(final.interim.setting.endpoint)
    rows = tuple(
        (
            f"Stage {number}",
            cell(stage.n, size),
            cell(stage.estimate, significant),
            cell(stage.z, decimal),
            cell(tail(stage.z), p_value),
            stage.method,
        )
        for number, stage in enumerate((final.interim.stage, final.second), 1)
        if stage
    )
    return Table(
        "The stages, each on its own", ("", words["Units"], words["Effect"], "z", "p", "Method"), rows
    )


def final_warnings(final: Final) -> tuple[str, ...]:
    interim, second = final.interim, final.second
    if second is None:
        return ()
    found = few_events(second, interim.setting.endpoint.kind)
    n = interim.stage.n + second.n
    if final.decided_at_interim:
        found.append(
            "The interim analysis decided the trial. Stage 2 enters the naive estimate, but not the test."
        )
    elif interim.n == interim.stage.n:
        found.append("A non-binding futility stop was overruled. The test keeps its level.")
    elif abs(n - interim.n) > 0.05 * interim.n:
        found.append(
            f"The trial ended at {size(n)}, not the recommended {size(interim.n)}. The test keeps its level, "
            "provided that stage 2's results did not set its size."
        )
    return tuple(found)


def _quoted(final: Final) -> tuple[str, str]:
    """The statistic and its critical value, with enough digits to tell them apart."""
    for digits in range(4, 12):
        pair = significant(final.statistic, digits), significant(final.critical_value, digits)
        if pair[0] != pair[1]:
            break
    return pair
