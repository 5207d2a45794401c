"""What a design says of its pipeline and its enrolment."""

from collections.abc import Iterator

from ssr_desktop.core.characteristics.duration import EventDriven
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.recruitment import Recruitment
from ssr_desktop.reports.parts.formats import listed, size
from ssr_desktop.study.plan.pipeline import derived_pipeline
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.rules.shared_fields import N_MIN


def waiting_at_looks(design: Design) -> list[float]:
    """The pipeline at each interim look of a trial that keeps its planned total."""
    return [n - look.n for n, look in zip(design.enrolled_at_looks, design.looks, strict=True)]


def rates_in_words(recruitment: Recruitment) -> str:
    """As in "10 a month, then 30 from month 6"."""
    later = "".join(f", then {rate:.6g} from month {month:g}" for month, rate in recruitment.changes)
    return f"{float(f'{recruitment.rate:.4g}'):g} a month{later}"


def enrolment_in_words(solved: SolvedPlan) -> Iterator[str]:
    """The pipeline, or the patients who rise with the events. It gives no threshold away."""
    design, timeline = solved.design, solved.timeline
    if design.pipeline:
        patients = design.pipeline.patients
        where, waiting = "each look" if len(patients) > 1 else "the interim analysis", size(patients[0])
        if len(set(patients)) > 1:
            where, waiting = "the looks in turn", listed(map(size, patients))
        yield (
            f"At {where}, {waiting} more patients are taken to be enrolled with no outcome yet, or as many "
            "as the trial's total leaves. A trial that stops counts them, and no new total is below them."
        )
    if isinstance(timeline, EventDriven) and timeline.further_patients(design.n_cap):
        accrual = timeline.accrual
        yield (
            f"The patients rise in proportion to an increase of the events, rounded up: from "
            f"{accrual.patients:.0f} at {size(design.reference_total)} events to "
            f"{accrual.patients_max:.0f} at "
            f"{size(design.n_cap)}."
        )


def enrolment_warnings(solved: SolvedPlan) -> Iterator[str]:
    timeline = solved.timeline
    yield from _of_events(solved, timeline) if isinstance(timeline, EventDriven) else _of_pipeline(solved)


def _of_pipeline(solved: SolvedPlan) -> Iterator[str]:
    design, looks = solved.design, [look.n for look in solved.design.looks]
    if design.pipeline:
        is_over = [n >= design.pipeline.planned_total for n in design.enrolled_at_looks]
        yield from _enrolment_over(solved, is_over, design.pipeline.planned_total, design.n_cap)
    if (least := solved.plan.form.get(N_MIN)) and least < design.enrolled and design.pipeline:
        yield (
            f"The minimum sample size of {least:g} lies under the {size(design.enrolled)} who are enrolled "
            "by the recalculation, pipeline included. No new total is below them."
        )
    stated = design.pipeline.patients or [0.0] * len(looks)
    for n, used, derived in zip(looks, stated, derived_pipeline(solved.plan.form, looks), strict=False):
        used, derived = (min(waiting, design.reference_total - n) for waiting in (used, derived))
        if abs(used - derived) > max(0.1 * derived, 1):
            yield (
                f"The stated pipeline of {size(used)} is used for the sizes. The recruitment and the time to "
                f"the outcome, which give the months, would make it {size(derived)}."
            )
            return


def _of_events(solved: SolvedPlan, timeline: EventDriven) -> Iterator[str]:
    design, accrual = solved.design, timeline.accrual
    most = accrual.patients + float(timeline.further_patients(solved.size_range[1]))
    if (accrual.patients_max or 0) > most == accrual.patients:
        yield (
            f"The events never rise above a planned total, so the patients stay at {accrual.patients:.0f} "
            f"and never reach {accrual.patients_max:.0f}."
        )
    last_entry = accrual.recruitment.month_of(accrual.patients)
    by_then = float(accrual.events_by(last_entry, solved.setting.endpoint, solved.setting.effect))
    is_over = [look.n >= by_then for look in design.looks]
    yield from _enrolment_over(solved, is_over, accrual.patients, most)


def _enrolment_over(solved: SolvedPlan, is_over: list[bool], planned: float, most: float) -> Iterator[str]:
    if any(is_over):
        design = solved.design
        look = f"look {is_over.index(True) + 1}" if design.has_several_looks else "the interim analysis"
        reopens = is_over[design.look - 1] and most > planned
        yield (
            f"Enrolment of the planned {size(planned)} patients would be over before {look}, so a stop there "
            f"saves time but no patients{', and an increase has to reopen enrolment' * reopens}. Consider an "
            "earlier look."
        )
