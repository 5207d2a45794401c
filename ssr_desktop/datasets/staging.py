"""One cumulative file split into its stages, and the stage-1 records that have changed since the interim."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import refuse
from .cells import listed
from .dates import days_of
from .mapping import Mapping
from .patients import Fate, Patients
from .selection import missing_in, require_present
from .sheet import Sheet

# By patient id: the arm's position, the outcome and the time.
Records = dict[str, tuple[int, float, float]]


@dataclass(frozen=True)
class Change:
    id: str
    then: tuple[int, float, float]
    now: tuple[int, float, float] | None  # None if no longer analysed


def is_split(mapping: Mapping) -> bool:
    return bool(mapping.stage_column or mapping.date_column)


def stage_of_file(patients: Patients, sheet: Sheet, mapping: Mapping, stage: int) -> Patients:
    """Stage 1 or 2 by the mapping's column or date. For survival, stage 2 is the whole file."""
    if not is_split(mapping) or (stage == 2 and mapping.kind == "survival"):
        return patients
    key = "stage_column" if mapping.stage_column else "date"
    column = sheet.column(mapping.stage_column or mapping.date_column or "", key)
    blank = missing_in(column, mapping)
    if (unplaced := blank & (patients.fate == Fate.ANALYSED)).any():
        raise refuse(
            key,
            f"{column.place(int(unplaced.argmax()))} puts the patient in no stage. Fill it in, or filter "
            "the row out.",
        )
    if mapping.cut is None:
        require_present(column, mapping.first_stage, "first_stage")
        return patients.set_aside(column.holds([mapping.first_stage]) != (stage == 1))
    dated, days = np.flatnonzero(~blank & (patients.fate >= Fate.MISSING)), np.full(blank.size, np.inf)
    days[dated] = days_of(column, dated, mapping.date_order)
    # As in ADaM, the first day counts as day 1.
    seen_for = (mapping.cut.toordinal() - days + 1) / mapping.days_per_unit
    patients = patients.set_aside((seen_for > 0) != (stage == 1))
    if mapping.kind != "survival":
        return patients
    outcome = np.where(patients.time <= seen_for + 1e-9, patients.outcome, 0.0)
    return replace(patients, outcome=outcome, time=np.minimum(patients.time, np.maximum(seen_for, 0)))


def records_of(patients: Patients) -> Records | None:
    if patients.ids is None:
        return None
    rows = patients.analysed
    values = zip(
        patients.arm[rows].tolist(),
        patients.outcome[rows].tolist(),
        patients.time[rows].tolist(),
        strict=True,
    )
    return dict(zip((patients.ids[row] for row in rows.tolist()), values, strict=True))


def after_interim(
    patients: Patients, seen: Records | None, kind: str, is_cumulative: bool
) -> tuple[Patients, list[Change]]:
    """Stage 2, given the patients who were analysed at the interim."""
    now = records_of(patients)
    if seen is None or now is None or patients.ids is None:
        if is_cumulative and kind != "survival":
            raise refuse(
                "id",
                "To take out the patients of the interim analysis, both analyses need patient-level data "
                "with an id.",
            )
        return patients, []
    if not (is_cumulative or kind == "survival"):
        if again := [key for key in now if key in seen]:
            raise refuse(
                "cumulative",
                f"{len(again):,} of these patients were in stage 1 ({listed(again, 3)}), and none may count "
                "twice. If the file holds all patients so far, say that it is cumulative.",
            )
        return patients, []
    if not any(key in now for key in seen):
        raise refuse(
            "id",
            "No patient of the interim analysis is in this file, so it is not cumulative. Check the ids.",
        )
    changes = [
        Change(key, then, now.get(key)) for key, then in seen.items() if _differs(then, now.get(key), kind)
    ]
    if kind == "survival":
        return patients, changes
    return patients.set_aside(np.array([key in seen for key in patients.ids], dtype=bool)), changes


def _differs(then: tuple[int, float, float], now: tuple[int, float, float] | None, kind: str) -> bool:
    if now is None or then[0] != now[0]:
        return True
    if kind == "survival" and not then[1]:
        # Longer follow-up is no change; an event within the time then seen without one is.
        return now[2] < then[2] or (bool(now[1]) and now[2] == then[2])
    return not np.allclose(then[1:], now[1:], rtol=1e-12, atol=0) if then != now else False
