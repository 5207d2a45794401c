"""What is said and shown of the final analysis."""

import math

import numpy as np

from ..core.combination_tests import FisherProduct
from ..core.design import Decision
from ..core.final import Final
from ..core.inference import Estimate, Interval
from ..core.pooled_tests import Conventional
from . import formats
from .figure import Axis, Figure, Series, Shape, point
from .formats import decimal, p_value, significant, size
from .interim_text import decision_reason, few_events
from .screen import Screen
from .table import Columns, Headline, Table, cells, table_of


def final_screen(final: Final) -> Screen:
    found = estimates(final)
    return Screen(
        final_headlines(final),
        (forest_figure(final, found),),
        (estimates_table(final, found), stages_table(final)),
        final_warnings(final),
        final_method(final),
        verdict(final),
        verdict_reason(final),
        "efficacy" if final.reject else "futility",
    )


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


def verdict_reason(final: Final) -> str:
    if final.decided_at_interim:
        stopped = " The committee stopped the trial." * (final.interim.decision is Decision.CONTINUE)
        return decision_reason(final.interim) + stopped
    statistic, critical = _quoted(final)
    level = f"at the one-sided level of {final.interim.setting.alpha:g}"
    if isinstance(final.interim.design.test, FisherProduct):
        side = "at most" if final.reject else "above"
        return (
            f"The product of the p-values, {statistic}, is {side} the critical value of {critical} {level}."
        )
    side = "reaches" if final.reject else "falls short of"
    return f"The final statistic of {statistic} {side} the critical value of {critical} {level}."


def interval_text(interval: Interval | None) -> str:
    if interval is None:
        return formats.MISSING
    return " to ".join(significant(end) if math.isfinite(end) else "no limit" for end in interval)


def confidence(final: Final) -> str:
    return f"{100 * (1 - 2 * final.interim.setting.alpha):g}%"


def final_headlines(final: Final) -> tuple[Headline, ...]:
    statistic, critical = _quoted(final)
    adjusted = final.adjusted
    return (
        Headline("Test statistic", statistic, f"against {critical}"),
        Headline("Adjusted p-value", p_beside(adjusted.p_value, final.interim.setting.alpha), "one-sided"),
        Headline(formats.words(final.endpoint)["Effect"], significant(adjusted.value), "median-unbiased"),
        Headline(f"{confidence(final)} interval", interval_text(adjusted.interval), "adjusted"),
    )


def p_beside(p: float, alpha: float) -> str:
    """With enough digits to show on which side of alpha it lies."""
    if p < min(1e-4, alpha):
        return p_value(p) if alpha >= 1e-4 else significant(p)
    places = next((d for d in range(4, 12) if (round(p, d) <= alpha) == (p <= alpha) and round(p, d) > 0), 12)
    return decimal(p, places)


def estimates(final: Final) -> dict[str, Estimate]:
    """The rows of the forest plot and of its table."""
    found = {"Adjusted (stage-wise)": final.adjusted}
    if final.repeated.interval:
        found["Repeated interval"] = Estimate(math.nan, final.repeated.interval, math.nan)
    found["Naive, with overrun" if final.has_overrun else "Naive (not adjusted)"] = final.naive(final.pooled)
    if final.second:
        found["Stage 1 alone"] = final.naive(final.interim.stage)
        found["Overrun alone" if final.has_overrun else "Stage 2 alone"] = final.naive(final.second)
    return found


def estimates_table(final: Final, found: dict[str, Estimate]) -> Table:
    words, rows = formats.words(final.endpoint), list(found.values())
    columns: Columns = {
        "": list(found),
        words["Effect"]: cells((row.value for row in rows), significant),
        f"{confidence(final)} from": cells((row.interval[0] for row in rows), significant),
        "to": cells((row.interval[1] for row in rows), significant),
        "One-sided p": cells((row.p_value for row in rows), p_value),
    }
    notes = [f"There is no repeated interval. {final.repeated.why_not}"] * bool(final.repeated.why_not)
    if gap := final.stage_difference:
        how = "ratio to" if final.endpoint.kind == "survival" else "difference from"
        notes.append(
            f"Stage 2's {how} stage 1 is {significant(gap.value)} ({interval_text(gap.interval)}). "
            "The values by stage describe the trial, and test nothing."
        )
    return table_of("Estimates", columns, " ".join(notes))


def forest_figure(final: Final, found: dict[str, Estimate]) -> Figure:
    null = final.endpoint.null_effect
    ends = [end for row in found.values() for end in row.interval if abs(end) < 1e200] + [null]
    room = 0.06 * (max(ends) - min(ends))
    x = Axis(formats.words(final.endpoint)["Effect"], min(ends) - room, max(ends) + room)
    heights = np.arange(len(found), 0, -1, dtype=float)
    y = Axis("", 0.4, len(found) + 0.6, ticks=tuple(zip(heights, found, strict=True)))
    series = [
        Series(
            "Null boundary",
            np.full(2, null),
            np.array([0.0, len(found) + 1]),
            Shape.REFERENCE,
            is_read_off=False,
        )
    ]
    for height, (name, row) in zip(heights, found.items(), strict=True):
        style = 0 if name.startswith(("Adjusted", "Repeated")) else 1
        line = np.clip(row.interval, x.lower - room, x.upper + room)
        series.append(
            Series(
                ("Valid", "Naive or descriptive")[style],
                line,
                np.full(2, height),
                style=style,
                is_read_off=False,
            )
        )
        series += [point("", row.value, height, style)] if math.isfinite(row.value) else []
    return Figure(f"Estimates with {confidence(final)} intervals", x, y, tuple(series))


def stages_table(final: Final) -> Table:
    stages = [stage for stage in (final.interim.stage, final.second) if stage]
    columns: Columns = {
        "": ["Stage 1", "Stage 2"][: len(stages)],
        formats.words(final.endpoint)["Units"]: cells((stage.n for stage in stages), size),
        "z": cells((stage.z for stage in stages), decimal),
        "Method": [stage.method for stage in stages],
    }
    return table_of("The stages, each on its own", columns)


def ordering_in_words(final: Final) -> str:
    return f"stage-wise, and within stage 2 by {final.evidence.ordering.name}"


def final_method(final: Final) -> str:
    return f"The ordering is {ordering_in_words(final)}."


def final_warnings(final: Final) -> tuple[str, ...]:
    interim, second, found = final.interim, final.second, []
    if final.decided_at_interim and final.adjusted.p_value == 1 and interim.stage.z > 0:
        found.append(
            "A trial that stops short of its efficacy bound claims nothing, so it has no p-value below 1 "
            "and no lower limit."
        )
    if second is None:
        if final.pooled.n > interim.stage.n:
            found.append(
                f"The design stopped the trial at its planned look of {size(interim.stage.n)}, on which the "
                f"adjusted values rest. The naive values use all {size(final.pooled.n)}."
            )
        return tuple(found)
    found += few_events(second, final.endpoint.kind)
    n = interim.stage.n + second.n
    if not interim.may_continue:
        found.append(
            "The futility stop was binding: the critical value was eased on the promise of stopping. No "
            "valid test can now reject, whatever stage 2 shows. Its patients enter the naive values only."
        )
    elif final.decided_at_interim:
        found.append("The interim analysis decided the trial. The overrun enters the naive values only.")
        if final.reject and final.pooled.z < interim.setting.z_alpha:
            found.append(
                "With the overrun, the naive test no longer reaches significance. Report both results."
            )
    elif (
        isinstance(interim.design.test, Conventional)
        and final.critical_value > interim.design.test.critical_value
    ):
        found.append(
            f"At these sizes the conventional test would not keep its level with the critical value of "
            f"{interim.design.test.critical_value:.4f}. The valid test, which keeps the design's conditional "
            f"error, needs {final.critical_value:.4f}, and is the one shown."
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
