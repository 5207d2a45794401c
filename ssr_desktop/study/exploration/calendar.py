"""The month in which each analysis is expected, and the patients enrolled by then."""

import numpy as np

from ssr_desktop.core.characteristics.duration import EventDriven
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.study.plan.solved import SolvedPlan

# For each milestone, its `events` or `outcomes`, its `month` and its `patients`.
Calendar = dict[str, dict[str, float]]


def calendar(solved: SolvedPlan) -> Calendar:
    """Return the milestones at the planning effect, or none if the plan gives no recruitment."""
    timeline, effect, design = solved.timeline, solved.setting.effect, solved.design
    if timeline is None:
        return {}
    looks = {
        f"look_{number}": look.n for number, look in enumerate(design.looks, 1) if design.has_several_looks
    }
    sizes = {**looks, "interim": design.n1, "planned": design.n_planned, "greatest": solved.size_range[1]}
    milestones, ends = {name: n for name, n in sizes.items() if n}, solved.endings
    n = np.append(list(milestones.values()), ends.n)
    final_totals = [
        solved.size_range[1] if name == "greatest" else design.reference_total for name in milestones
    ]
    totals = np.append(final_totals, ends.totals)
    months = timeline.months(n, totals, effect)

    def with_expected(values: Array) -> list[float]:
        return [*values[: len(milestones)].tolist(), float(ends.mean(values[len(milestones) :])[0])]

    if isinstance(timeline, EventDriven):
        counted, patients = "events", with_expected(timeline.patients(months, totals, effect))
    else:
        enrolled = {f"look_{k}": n for k, n in enumerate(design.enrolled_at_looks, 1)}
        enrolled["interim"] = design.enrolled
        counted, patients = "outcomes", [enrolled.get(name, n) for name, n in milestones.items()]
        patients.append(float(solved.at([effect]).expected_n[0]))
    rows = zip((*milestones, "expected"), with_expected(n), with_expected(months), patients, strict=True)
    return {name: {counted: n, "month": month, "patients": enrolment} for name, n, month, enrolment in rows}
