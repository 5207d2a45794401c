"""The plan's fields for recruitment and follow-up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ssr_desktop.core.endpoints.accrual import Accrual
from ssr_desktop.core.endpoints.recruitment import Recruitment
from ssr_desktop.study.inputs.fields import REQUIRED, Limits, Number, Values, all_of, any_of
from ssr_desktop.study.inputs.rows import Rows
from ssr_desktop.study.inputs.schema import FormValues

from .endpoint import TYPE

MOST_PATIENTS = 1_000_000
_IS_SURVIVAL = TYPE.is_("survival")
_RATES, _MONTHS = Limits(0.01, MOST_PATIENTS), Limits(0.01, 100_000)


@dataclass(frozen=True, eq=False)
class _OptionalRows(Rows):
    """A table that counts as not given while all of its cells are blank."""

    def parse(self, typed: object) -> Any:
        is_blank = isinstance(typed, list | tuple) and all(
            isinstance(row, Mapping) and all(cell in (None, "") for cell in row.values()) for row in typed
        )
        return None if is_blank else super().parse(typed)


def counts_patients(values: Values) -> bool:
    """Return whether the sample sizes count patients rather than events."""
    return not _IS_SURVIVAL(values)


CONTROL_MEDIAN = Number(
    "accrual.control_median",
    "{Control} median",
    "The median time to the event. With the recruitment rate, it gives the trial's duration and patients.",
    unit="months",
    default=None,
    blank_means="not given",
    when=_IS_SURVIVAL,
    limits=_MONTHS,
)


def _has_median(values: Values) -> bool:
    return values.get(CONTROL_MEDIAN.key) is not None


RATE = Number(
    "accrual.rate",
    "Recruitment rate",
    "Patients enrolled each month, {total}. It gives the trial's duration. Survival needs the {control} "
    "median too.",
    unit="a month",
    default=lambda values, _: REQUIRED if _IS_SURVIVAL(values) else None,
    when=any_of(_has_median, counts_patients),
    limits=_RATES,
)


def _has_rate(values: Values) -> bool:
    return values.get(RATE.key) is not None


PERIODS = _OptionalRows(
    "accrual.periods",
    "Later recruitment",
    "The months at which the rate of recruitment changes, and each new rate. It needs the first rate.",
    default=None,
    when=any_of(_has_median, _has_rate),
    columns=(Number("from", "From month", "", limits=_MONTHS), Number("rate", "Rate", "", limits=_RATES)),
)
TIME_TO_OUTCOME = Number(
    "accrual.time_to_outcome",
    "Time to the outcome",
    "The follow-up from enrolment to the outcome. It gives the pipeline patients at a look. Not for "
    "survival.",
    unit="months",
    when=all_of(counts_patients, _has_rate),
    limits=Limits(0, 1200),
)
PATIENTS = Number(
    "accrual.patients",
    "Planned patients",
    "Survival: recruitment ends here, or with the trial if that is sooner. It needs the {control} median.",
    unit="patients",
    when=_has_median,
    limits=Limits(2, MOST_PATIENTS),
    whole=True,
)
PATIENTS_MAX = Number(
    "accrual.patients_max",
    "Maximum number of patients",
    "Survival: more patients are enrolled as the events are increased, up to this number. It needs the "
    "{control} median.",
    unit="patients",
    default=None,
    when=_has_median,
    limits=Limits(2, MOST_PATIENTS),
    whole=True,
)
DROPOUT = Number(
    "accrual.dropout",
    "Dropout",
    "Survival: the fraction lost to follow-up within 12 months. It needs the {control} median.",
    unit="a year",
    default=0.0,
    when=_has_median,
    limits=Limits(0, 0.9),
)

FIELDS = (CONTROL_MEDIAN, RATE, PERIODS, TIME_TO_OUTCOME, PATIENTS, PATIENTS_MAX, DROPOUT)


def recruitment_of(form: FormValues) -> Recruitment | None:
    changes = tuple((float(row["from"]), float(row["rate"])) for row in form.get(PERIODS) or ())
    return Recruitment(form[RATE], changes) if _has_rate(form.values) else None


def accrual_of(form: FormValues) -> Accrual | None:
    """Return a survival trial's recruitment and follow-up, or None if the plan gives none."""
    recruitment = recruitment_of(form)
    if not (recruitment and _has_median(form.values)):
        return None
    median, patients, dropout = form[CONTROL_MEDIAN], form[PATIENTS], form[DROPOUT]
    return Accrual(median, recruitment.rate, patients, dropout, recruitment.changes, form.get(PATIENTS_MAX))
