"""A small binary design's level and power by enumeration, beside the approximate ones."""

from dataclasses import replace

from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.reports.parts import formats, levels
from ssr_desktop.reports.parts.formats import percent, significant, told_apart
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Cell, Headline, Table, cell
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields.analysis import is_adjusted

from .stated_model import unadjusted_figures_note, which_test
from .tables import level_style


def with_exact_level(screen: Screen, solved: SolvedPlan) -> Screen:
    """For the screen of a design, whose last headline is the level and whose first table the key figures."""
    if solved.enumerated is None:
        return screen
    return replace(
        screen,
        headlines=exact_headlines(screen.headlines, solved),
        tables=(*(exact_key_figures(first, solved) for first in screen.tables[:1]), *screen.tables[1:]),
        warnings=(*exact_warnings(solved), *screen.warnings),
    )


def exact_headlines(headlines: tuple[Headline, ...], solved: SolvedPlan) -> tuple[Headline, ...]:
    """Puts the exact level under the last headline. Unchanged for a design that is not enumerated."""
    if solved.enumerated is None or not headlines:
        return headlines
    null, setting = solved.enumerated[0], solved.setting
    exact, limit = levels.stated_level(setting, null.power), levels.stated_level(setting)
    detail = f"exact {significant(exact)}, {'two-sided' if setting.sides == 2 else f'limit {limit:g}'}"
    if is_adjusted(solved.plan.form.values):
        detail = f"{significant(exact)} if unadjusted{', two-sided' if setting.sides == 2 else ''}"
    return (
        *headlines[:-1],
        replace(headlines[-1], detail=detail, is_warning=null.power > solved.setting.alpha),
    )


def exact_key_figures(table: Table, solved: SolvedPlan) -> Table:
    """Adds rows for the exact level and power. Unchanged for a design that is not enumerated."""
    if solved.enumerated is None:
        return table
    null, planned = solved.enumerated
    obeyed, overruled = (levels.stated_level(solved.setting, p) for p in (null.power, null.power_overruled))
    test = which_test(solved)
    rows: list[tuple[Cell, ...]] = [
        (f"Exact type I error{test}, by enumeration", cell(obeyed, level_style), "", ""),
        ("The same, non-binding stops overruled", cell(overruled, level_style), "", ""),
        (f"Exact power{test} at the planning effect", cell(planned.power, percent), "", ""),
    ]
    return replace(table, rows=(*table.rows, *rows))


def exact_warnings(solved: SolvedPlan) -> tuple[str, ...]:
    """Warn of an exact type I error rate above alpha, and of an exact power that falls short.

    The power must lie over a point below both its target and its approximation.
    """
    setting, endpoint, test = solved.setting, solved.setting.endpoint, which_test(solved)
    if solved.enumerated is None or not isinstance(endpoint, BinaryEndpoint):
        return ()
    null, planned = solved.enumerated
    found = list(unadjusted_figures_note(solved, "The exact type I error rate and power"))
    if null.power_overruled > setting.alpha:
        is_obeyed = null.power > setting.alpha
        exact = levels.stated_level(setting, null.power if is_obeyed else null.power_overruled)
        limit = levels.stated_level(setting)
        level = told_apart((exact, limit), significant, 3)[0]
        condition = "" if is_obeyed else " if the futility stop is overruled"
        alpha = "the two-sided alpha" if setting.sides == 2 else "alpha"
        found.append(
            f"The exact type I error{test} is {level}{condition}, above {alpha} = {limit:g}: by enumeration, "
            f"at the {formats.words(endpoint)['control']} rate of {endpoint.control_rate:g}. "
            + _advice(solved, endpoint)
        )
    approximate = float(solved.at([setting.effect]).power[0])
    if planned.power < min(approximate, setting.power) - 0.01:
        found.append(
            f"The exact power{test} at the planning effect is {percent(planned.power)}, where the normal "
            f"approximation gives {percent(approximate)}. Consider more patients."
        )
    return tuple(found)


def _advice(solved: SolvedPlan, endpoint: BinaryEndpoint) -> str:
    """Say what to do about an exact type I error rate above alpha, among the options that this plan takes."""
    if is_adjusted(solved.plan.form.values):
        return "To judge the stated analysis, simulate it on patient-level data outside this program."
    if endpoint.has_exact_test or (endpoint.arms == 2 and endpoint.has_margin):
        return (
            "Consider a lower alpha, until the exact figure is within the rate that the trial must keep. "
            "This warning may then remain, since it compares with the plan's alpha."
        )
    return "Consider the exact test, under “Test of the counts” (endpoint.stage_test)."
