"""Clear harm in a trial whose plan has no bound for it. It heads the screen, whatever the rule says."""

from dataclasses import replace

from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.screen import Screen

from .decision import p_relation


def harm_alarm(interim: Interim) -> str:
    """Return the warning, or nothing unless the nominal test of all patients shows harm."""
    if not _is_clear(interim):
        return ""
    return f"{_finding(interim)} {_evidence(interim)}"


def headed_by_harm(screen: Screen, interim: Interim) -> Screen:
    """Put clear harm in the place of the verdict, and the rule's output in the line under it."""
    if not _is_clear(interim):
        return screen
    reason = f"{_evidence(interim)} The rule's output: {screen.verdict} {screen.reason}"
    return replace(screen, verdict=_finding(interim), reason=reason, tone="harm")


def _is_clear(interim: Interim) -> bool:
    # A plan's own bound for harm says what is clear, at each look that has one.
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
