"""The reason why each patient is not analysed, including patients who have no row in the file."""

from dataclasses import dataclass
from enum import IntEnum

from ssr_desktop.datasets.tables.sheet import Codes, Flags


class Reason(IntEnum):
    """The reason why a patient is not analysed. No study stores these numbers."""

    NONE = 0
    NO_ARM = 1
    ARM_NOT_COMPARED = 2
    FILTER = 3
    PENDING = 4  # has no row at the visit, and is not known to be due for it
    NO_ROW = 5
    NO_OUTCOME = 6
    NO_COVARIATE = 7
    ANALYSED_EARLIER = 8


class Timing(IntEnum):
    """A patient's stage, relative to the one analysed. Without a date or stage it is `THIS_STAGE`."""

    EARLIER = -1
    THIS_STAGE = 0
    LATER = 1


@dataclass(frozen=True, eq=False)
class Outsiders:
    """The patients of the file or the randomisation list who have no row in the analysis.

    Each array has one element for each such patient.
    """

    ids: dict[int, str]  # as spelled, by position; only for those who lack a row at the visit
    arm: Codes
    reason: Codes
    failed_filter: Codes  # where the reason is a filter, its position
    timing: Codes


@dataclass(frozen=True, eq=False)
class Accounts:
    """The details that, with the rows' dispositions, account for every patient in the patient flow."""

    reason: Codes  # for each row that stands for a patient
    is_added: Flags  # the blank rows that were added for patients with no row at the visit
    added_ids: list[str]  # of those rows, as they are spelled
    outsiders: Outsiders
    filters: tuple[str, ...]  # each as COLUMN=VALUE
    patients_by_arm: Codes  # counted independently, by id, so that the flow's sums can be checked
    arm_count: int  # the number of arms, not counting "(no arm)"
