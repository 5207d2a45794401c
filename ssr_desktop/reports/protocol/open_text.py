"""The text for the protocol. Nothing in it lets a reader work back from a new size to the interim result."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ssr_desktop.reports.design.enrolment import enrolment_in_words
from ssr_desktop.reports.design.interim_scale import binding_word
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.document import Block
from ssr_desktop.reports.parts.formats import listed, percent, size, size_in_words
from ssr_desktop.study.endpoints.registry import ENDPOINTS
from ssr_desktop.study.plan.refinement import refinement_of
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields import references as papers
from ssr_desktop.study.plan_fields import stages
from ssr_desktop.study.rules.registry import RULE_TYPE, RULES

from . import method
from .prose import exact, section, with_references

_COUNTS = "one", "two", "three", "four", "five"
_OWN_SIZES = {
    "lsw": "If the trial continues, its size is recalculated from the observed effect",
    "optimal": (
        "If the trial continues, its size follows the rule that minimises the expected size of the trial"
    ),
}


def protocol_blocks(solved: SolvedPlan, fingerprint: str) -> tuple[Block, ...]:
    """Sections to be pasted as they are, with their own references."""
    title = "Interim analyses" if solved.design.has_several_looks else "Interim analysis"
    return with_references(
        [
            *section("Hypotheses", method.hypotheses(solved)),
            *section("Sample size", _sample_size(solved)),
            *section(title, looks(solved), recalculation(solved)),
            *section(
                "Primary test",
                method.stage_statistic(solved),
                method.combination(solved),
                method.level_control(solved),
            ),
            *section("Estimation", method.estimation(solved)),
            *section("Confidentiality", _confidentiality(solved, fingerprint)),
        ]
    )


def power_sentence(solved: SolvedPlan) -> str:
    """With what it assumes."""
    setting, outcome, power = solved.setting, solved.setting.endpoint, percent(float(solved.overall.power))
    found = (
        f"an expected power of {power} under the stated prior"
        if setting.plans_on_prior
        else f"{power} power at {formats.words(outcome)['an_effect']} of {exact(setting.effect)}"
    )
    return f"The design has {found}{ENDPOINTS[outcome.kind].assumption(outcome)}."


def _sample_size(solved: SolvedPlan) -> Iterator[str]:
    design, outcome, greatest = solved.design, solved.setting.endpoint, method.greatest_total(solved)
    if design.n_planned and greatest > design.n_planned:
        yield (
            f"The trial is planned for {size_in_words(design.n_planned, outcome)}, and may be increased "
            "to at "
            f"most {size_in_words(greatest, outcome)}."
        )
    else:
        yield f"The trial will have at most {size_in_words(greatest, outcome)}."
    if design.n_planned and solved.size_range[0] < design.n_planned:
        yield f"The rule may also set a total below the planned {size(design.n_planned)}."
    yield power_sentence(solved)
    yield "That allows for every adaptation described below."
    if outcome.kind != "survival":
        yield "Sizes count patients whose outcome is analysed."
    yield from enrolment_in_words(solved)


def looks(solved: SolvedPlan) -> Iterator[str]:
    """When they are, and for what the trial may stop."""
    design, outcome = solved.design, solved.setting.endpoint
    every = [replace(k, futility=design.futility) if k.n == design.n1 else k for k in design.looks]
    sizes = size_in_words(design.n1, outcome)
    if design.has_several_looks:
        sizes = f"{listed(size(look.n) for look in every)} {formats.words(outcome)['units']}"
    yield (
        f"The trial has {_COUNTS[len(every)]} stages. An independent statistician will carry out "
        f"{_COUNTS[len(every) - 1]} unblinded interim "
        f"{'analyses' if design.has_several_looks else 'analysis'} for the data monitoring committee, after "
        f"{sizes}."
    )
    stops = []
    mirrored = "efficacy or harm" if design.has_harm_bound else "efficacy"
    for name, side in ((mirrored, "efficacy"), (f"futility ({binding_word(design)})", "futility")):
        if at := [str(number) for number, k in enumerate(every, 1) if math.isfinite(getattr(k, side))]:
            stops.append(name + f" at look{'s' * (len(at) > 1)} {listed(at)}" * design.has_several_looks)
    reasons = (", or for " if design.has_several_looks or design.has_harm_bound else " or ").join(stops)
    yield f"The trial may then stop for {reasons}." if stops else "No early stop is planned."


def recalculation(solved: SolvedPlan) -> Iterator[str]:
    """The kind of rule, without any of its numbers."""
    design, refinement = solved.design, refinement_of(solved.plan.form)
    if not method.size_varies(solved):
        yield (
            f"If it continues, it goes on to {size_in_words(solved.size_range[1], solved.setting.endpoint)}."
        )
        return
    if design.has_several_looks:
        yield f"The size is recalculated once, at look {design.look}."
    if kind := RULES.get(solved.plan.form.get(RULE_TYPE) or ""):
        yield kind.sentence + f" ({'; '.join(kind.references)})" * bool(kind.references) + "."
    else:
        yield f"{_OWN_SIZES[solved.plan.form[stages.TYPE].removesuffix('_reverse')]}."
    if design.later_looks:
        yield "The later stages then change in proportion."
    if solved.setting.uses_observed_variability:
        yield "Conditional power uses the variability seen at the interim analysis."
    if refinement.smoothing != "none":
        yield f"The rule is smoothed over the uncertainty of the interim result ({papers.HERRMANN})."
    if refinement.steps:
        yield "It has only a few distinct sizes, so that the new size gives little away."


def _confidentiality(solved: SolvedPlan, fingerprint: str) -> Iterator[str]:
    yield (
        "Only the independent statistician and the data monitoring committee will see interim results by "
        "arm. "
        "The committee will give the sponsor its recommendation, and no result."
    )
    if method.size_varies(solved):
        yield (
            "A new size can reveal the interim result, and will be given only to those who need it to "
            "run the trial."
        )
    yield (
        f"The decision thresholds are fixed before any unblinding in a restricted annex (design fingerprint "
        f"{fingerprint}), and are not disclosed to the sponsor's trial team or to the investigators."
    )
    yield "A departure from them will be recorded with its reason."
