"""The committee's recommendation, beside the rule's output."""

from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.reports.interim.decision import decision_sentence, next_analysis
from ssr_desktop.reports.interim.enrolment import total_with_patients, under_the_pipeline
from ssr_desktop.reports.parts.claims import claim
from ssr_desktop.reports.parts.formats import size
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.study.course.recommendation import Advice, Recommendation

_TONES = {Advice.PAUSE: "raised", Advice.STOP_SAFETY: "harm"}


def recommendation_screen(advice: Recommendation | None, interim: Interim) -> Screen:
    """Not for the sponsor: it names the size even if that is withheld. `advice` is None until recorded."""
    output = f"The rule's output: {decision_sentence(interim)}"
    if advice is None:
        return Screen(verdict="The committee has not yet recorded its recommendation.", reason=output)
    said = ["This follows the rule."]
    if advice.departs_from(interim):
        # No departure is recorded without a reason, so one without followed an earlier release's output.
        how = (
            "departs from the rule."
            if advice.reason.strip()
            else "followed the output on record, since corrected."
        )
        said = [f"This {how} {output}"]
    if advice.n:
        said.append(f"The size is {'released to' if advice.releases_size else 'withheld from'} the sponsor.")
    if advice.reason:
        said.append(f"Reason: {advice.reason}")
    return Screen(
        warnings=(*_warnings(advice, interim), *under_the_pipeline(interim, advice.n)),
        verdict=_in_words(advice, interim),
        reason=" ".join(said),
        tone=_TONES.get(advice.decision, advice.decision.removeprefix("stop_")),
    )


def _in_words(advice: Recommendation, interim: Interim) -> str:
    if advice.n and interim.design.later_looks:
        total = size(advice.n)
        if interim.setting.accrual and interim.setting.accrual.patients_max:
            total = total_with_patients(advice.n, interim)
        return f"Continue to {next_analysis(interim, advice.n)}, towards a total of {total}."
    if advice.n:
        return f"Continue the trial to {total_with_patients(advice.n, interim)}."
    if advice.decision is Advice.PAUSE:
        return "Pause the trial."
    return f"Stop the trial for {advice.decision.removeprefix('stop_')}."


def _warnings(advice: Recommendation, interim: Interim) -> list[str]:
    shown = claim(interim.setting.endpoint)
    if advice.decision is Advice.STOP_EFFICACY and interim.decision is not Decision.STOP_EFFICACY:
        return [f"The efficacy bound was not reached, so a trial that stops now does not show {shown}."]
    if advice.n and not interim.may_continue:
        why = (
            "The trial has shown harm"
            if interim.decision is Decision.STOP_HARM
            else "The futility stop is binding"
        )
        return [f"{why}. A trial that goes on cannot show {shown}."]
    if advice.n and interim.is_decided:
        return [
            "The efficacy bound was reached, and that result stands. Later looks and the final analysis "
            "describe the further data, and test nothing."
        ]
    ruled = interim.planned.look if interim.planned else 0
    is_first_change = not any(look.has_changed_size for look in interim.path[:-1])
    if advice.n and interim.design.look < ruled and is_first_change and advice.n != interim.design.n_planned:
        return [
            f"This changes the total, so the planned rule no longer applies at look {ruled}. The level holds."
        ]
    return []
