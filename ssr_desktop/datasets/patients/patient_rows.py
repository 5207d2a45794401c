"""The rows of a table as patients, with the disposition of every row."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.datasets.tables.sheet import Codes, Flags

from .accounts import Accounts
from .used_columns import ColumnSummary, UsedColumn


class Disposition(IntEnum):
    """What became of a row. The order matters: from `MISSING` on, it counts as a patient of this stage."""

    FILTERED = 0  # by a filter, or in an arm that is not compared
    OTHER_STAGE = 1
    REPEATED = 2
    MISSING = 3
    ANALYSED = 4


@dataclass(frozen=True, eq=False)
class Covariate:
    """A value for each row: a number, or for a factor the position of its level."""

    name: str
    values: Array
    levels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Patients:
    """One element for each row that was read, and for each blank row that was added for a patient.

    The arms under comparison come first among the names.
    """

    arm_names: tuple[str, ...]
    compared: int
    arm: Codes
    disposition: Codes
    outcome: Array  # 1 or 0 for an event
    time: Array
    strata: Codes
    ids: list[str] | None
    accounts: Accounts
    notes: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()  # the notes that put the result itself in doubt
    stratum_names: tuple[str, ...] = ()  # by code, spelled alike in every file
    covariates: tuple[Covariate, ...] = ()
    gaps: dict[str, Flags] = field(default_factory=dict)  # by column, the rows left out for lacking it
    columns: tuple[UsedColumn, ...] = ()

    @property
    def analysed(self) -> Codes:
        return np.flatnonzero(self.disposition == Disposition.ANALYSED)

    def rows_in_arm(self, arm: int) -> Codes:
        return np.flatnonzero((self.disposition == Disposition.ANALYSED) & (self.arm == arm))

    def set_aside(self, rows: NDArray[np.bool_]) -> "Patients":
        """These rows, as far as they were still in the analysis, belong to the other stage."""
        return replace(
            self,
            disposition=np.where(
                rows & (self.disposition >= Disposition.MISSING), Disposition.OTHER_STAGE, self.disposition
            ),
        )

    def with_remarks(self, notes: Iterable[str] = (), alerts: Iterable[str] = ()) -> "Patients":
        return replace(self, notes=(*self.notes, *notes), alerts=(*self.alerts, *alerts))

    def column_summaries(self) -> list[ColumnSummary]:
        """Summarise each column that the analysis uses, over this stage's patients of all arms together."""
        rows = np.flatnonzero((self.disposition >= Disposition.MISSING) & (self.arm < self.compared))
        return [column.summarise(rows) for column in self.columns]

    def counts(self) -> Codes:
        """By arm and disposition."""
        cells = np.bincount(
            self.arm * len(Disposition) + self.disposition, minlength=len(self.arm_names) * len(Disposition)
        )
        return cells.reshape(-1, len(Disposition))
