"""The fields that fix in advance how long a cohort is followed for a time to an event."""

from ssr_desktop.core.designs.other_looks import MOST_LOOKS
from ssr_desktop.study.inputs.fields import Limits, Number, NumberList, Values

STAGES_KEY = "design.stages"


def is_by_entry(values: Values) -> bool:
    """Say whether the plan's stages are cohorts of patients."""
    return values.get(STAGES_KEY) == "by_entry"


def _has_survival_cohorts(values: Values) -> bool:
    return is_by_entry(values) and values.get("endpoint.type") == "survival"


class _EventCounts(NumberList):
    """One whole number, or a list of them."""

    def parse(self, typed: object) -> tuple[float, ...]:
        counts = super().parse([typed] if isinstance(typed, int | float) else typed)
        if any(count % 1 for count in counts):
            raise ValueError("Each number of events must be whole.")
        return counts


FOLLOW_UP = Number(
    "endpoint.follow_up",
    "Follow-up of each patient",
    "With stages by entry, a time to an event is censored this long after the patient's entry.",
    unit="months",
    default=None,
    blank_means="no limit",
    when=_has_survival_cohorts,
    limits=Limits(0.01, 1200),
)
COHORT_EVENTS = _EventCounts(
    "endpoint.cohort_events",
    "Events that end a cohort",
    "With stages by entry, the follow-up of each cohort before the last ends on the day of this many events "
    "of its own. Give one number for each interim look.",
    default=None,
    blank_means="no limit",
    when=_has_survival_cohorts,
    limits=Limits(1, 1e7),
    longest=MOST_LOOKS,
)
# They depend on `design.stages`, so a schema lists them after it.
COHORT_FIELDS = (FOLLOW_UP, COHORT_EVENTS)
