"""The JSON of the final analysis."""

from ssr_desktop.core.analysis.estimates import Estimate
from ssr_desktop.core.analysis.final import Final
from ssr_desktop.core.notices import texts
from ssr_desktop.reports.parts.json_values import Json

from .overview import ordering_in_words, statistic_in_words
from .warnings import final_warnings


def final_json(final: Final) -> Json:
    """Return the final analysis as JSON.

    `p_value` is one-sided. It and `ci` are adjusted, whereas `estimate` is the naive estimate of all
    patients.
    """
    z, naive = [stage.z for stage in final.stages], final.naive(final.pooled)
    return {
        "z": z,
        "z1": z[0],
        "z2": z[1] if len(z) > 1 else None,
        "decided_at_look": final.interim.design.look if final.ended_at_a_look else None,
        "statistic": final.statistic,
        "statistic_is": statistic_in_words(final),
        "critical_value": final.critical_value,
        "reject": final.reject,
        "shows_harm": final.shows_harm,
        "inference": "repeated" if final.uses_repeated_inference else "stage_wise",
        "p_value": final.adjusted.p_value,
        "p_value_two_sided": _two_sided_p(final, final.adjusted),
        "estimate": naive.value,
        "median_unbiased": final.adjusted.value,
        "ci": final.adjusted.interval,
        "repeated_ci": final.repeated.interval,
        "no_repeated_ci_because": final.repeated.why_not or None,
        "ordering": ordering_in_words(final),
        "naive": _estimate_json(naive) | {"p_value_two_sided": _two_sided_p(final, naive)},
        "has_overrun": final.has_overrun,
        "by_stage": [{"n": stage.n, **_estimate_json(final.naive(stage))} for stage in final.stages],
        "stage_difference": final.stage_difference and _estimate_json(final.stage_difference),
        "warnings": texts(final_warnings(final)),
    }


def _two_sided_p(final: Final, estimate: Estimate) -> float | None:
    return estimate.p_two_sided if final.interim.setting.sides == 2 else None


def _estimate_json(estimate: Estimate) -> Json:
    return {"estimate": estimate.value, "ci": estimate.interval, "p_value": estimate.p_value}
