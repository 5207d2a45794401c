"""Why a patient is not analysed, in finer terms than a row's disposition, and also if they have no row."""

from dataclasses import dataclass
from enum import IntEnum

from ssr_desktop.datasets.tables.sheet import Codes, Flags


class Reason(IntEnum):
    """Why a patient is not analysed. No study stores these numbers."""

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
    """Where a patient's date or stage lies. Without one, a patient counts as of this stage."""

    EARLIER = -1
    THIS_STAGE = 0
    LATER = 1


@dataclass(frozen=True, eq=False)
class Outsiders:
    """One element for each patient, of the file or of the list, who has no row in the analysis."""

    ids: dict[int, str]  # by position, as they are spelled, only of those who lack a row at the visit
    arm: Codes
    reason: Codes
    failed_filter: Codes  # where the reason is a filter, its position
    timing: Codes


@dataclass(frozen=True, eq=False)
class Accounts:
    """What is needed beside the rows' dispositions to account for every patient."""

    reason: Codes  # for each row that stands for a patient
    is_added: Flags  # the blank rows that were added for patients with no row at the visit
    added_ids: list[str]  # of those rows, as they are spelled
    outsiders: Outsiders
    filters: tuple[str, ...]  # each as COLUMN=VALUE
    patients_by_arm: Codes  # counted by their ids, apart from all the above, so that sums can be checked
    arm_count: int  # of true arms, which leaves out the name for rows that have none
