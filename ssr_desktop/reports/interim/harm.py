"""The warning of clear harm where the plan has no bound for it, shown above the rule's output."""

from dataclasses import replace

from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.notices import Notice, Severity
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.screen import Screen

from .decision import p_relation


def harm_alarm(interim: Interim) -> Notice | None:
    """Return a warning if the nominal test of all patients shows harm, and otherwise None."""
    if not _shows_clear_harm(interim):
        return None
    return Notice("clear_harm", f"{_finding(interim)} {_evidence(interim)}", Severity.SERIOUS)


def headed_by_harm(screen: Screen, interim: Interim) -> Screen:
    """Put clear harm in the place of the verdict, and the rule's output in the line under it."""
    if not _shows_clear_harm(interim):
        return screen
    reason = f"{_evidence(interim)} The rule's output: {screen.verdict} {screen.reason}"
    return replace(screen, verdict=_finding(interim), reason=reason, tone="harm")


def _shows_clear_harm(interim: Interim) -> bool:
    # At a look that has a bound for harm, that bound decides instead.
    has_own_bound = interim.design.harm > -float("inf") or interim.decision is Decision.STOP_HARM
    return not has_own_bound and interim.p_of_harm < interim.setting.alpha


def _finding(interim: Interim) -> str:
    return (
        "Treatment is doing worse than "
        f"{'control' if interim.setting.endpoint.arms == 2 else 'its reference'}."
    )


def _evidence(interim: Interim) -> str:
    effect = formats.words(interim.setting.endpoint)["effect"]
    return (
        f"The {effect} is {formats.significant(interim.pooled.estimate)}, with a nominal one-sided p "
        f"{p_relation(interim.p_of_harm)} for harm. The plan has no bound for harm here, so whether to stop "
        "is the committee's decision."
    )
