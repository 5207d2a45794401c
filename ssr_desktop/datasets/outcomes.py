"""From a table and its mapping to patients with outcomes."""

import numpy as np

from ..core.errors import refuse
from ..core.normal import Array
from . import selection
from .cells import is_error, key_of, listed, quoted
from .mapping import Mapping
from .numbers import numbers_of
from .patients import Fate, Patients
from .selection import missing_in
from .sheet import Codes, Column, Sheet

_YES_OR_NO = ({"0", "1"}, {"y", "n"}, {"yes", "no"}, {"true", "false"}, {"0_no", "1_yes"})


def patients_of(sheet: Sheet, mapping: Mapping, listing: Sheet | None = None) -> Patients:
    passes, ids, notes = (
        selection.passing_filters(sheet, mapping),
        selection.id_column(sheet, mapping),
        list(sheet.notes),
    )
    arm_names: tuple[str, ...] = ("All",)
    arm = np.zeros(passes.size, dtype=np.intp)
    if listing or mapping.arm:
        arms = (
            selection.arms_from_list(ids, listing, mapping, passes)
            if listing
            else sheet.column(mapping.arm or "", "arm")
        )
        arm_names, arm = selection.arms_of(arms, mapping, passes)
    compared = len(mapping.arms) or len(arm_names) - (arm_names[-1] == "(no arm)")
    fate = np.where(passes & (arm < compared), Fate.ANALYSED, Fate.FILTERED).astype(np.intp)
    if ids:
        fate[selection.repeats(ids, np.flatnonzero(fate == Fate.ANALYSED), mapping)] = Fate.REPEATED
    else:
        notes += selection.unchecked_repeats(sheet, np.flatnonzero(fate == Fate.ANALYSED))
    if arm_names[-1] == "(no arm)":
        fate[passes & (arm == len(arm_names) - 1)] = Fate.MISSING
    outcomes, times = (
        sheet.column(mapping.outcome, "outcome"),
        sheet.column(mapping.time, "time") if mapping.time else None,
    )
    for column in (outcomes, times):
        if column:
            fate[
                (fate == Fate.ANALYSED) & missing_in(column, mapping, (*mapping.events, *mapping.non_events))
            ] = Fate.MISSING
    rows, outcome, time = np.flatnonzero(fate == Fate.ANALYSED), np.zeros(passes.size), np.zeros(passes.size)
    if mapping.kind == "normal":
        outcome[rows] = numbers_of(outcomes, rows, mapping.decimal_mark, sheet.decimal_mark)
    else:
        outcome[rows] = _events(outcomes, rows, mapping, notes)
    if times:
        time[rows] = numbers_of(times, rows, mapping.decimal_mark, sheet.decimal_mark)
        if (time < 0).any():
            raise refuse(
                "missing",
                f"{times.place(int(np.argmax(time < 0)))} is a negative time. Mend it, or count it as "
                "missing.",
            )
    strata = _strata(sheet, mapping, rows)
    return Patients(
        arm_names,
        compared,
        arm,
        fate,
        outcome,
        time,
        strata,
        ids.id_keys if ids else None,
        tuple(notes),
    )


def _events(column: Column, rows: Codes, mapping: Mapping, notes: list[str]) -> Array:
    is_event, levels = column.holds(mapping.events), column.values_in(rows)
    if (is_event & column.holds(mapping.non_events)).any():
        raise refuse("non_event", "A value cannot be both an event and no event.")
    # A small stage may truly have no event, but then it has only one value.
    if len(column.values_in()) > 1 and not is_event.any() and len(levels) > 1:
        selection.require_present(column, mapping.events[0], "event")
    others = rows[~is_event[rows] & ~column.holds(mapping.non_events)[rows]]
    keys = np.array(column.keys, dtype=object)[column.codes[others]]
    found, first, counts = np.unique(keys, return_index=True, return_counts=True)
    if errors := [others[i] for key, i in zip(found, first, strict=True) if is_error(key)]:
        raise refuse(
            "missing",
            f"{column.place(int(errors[0]))} is a spreadsheet error. Mend it, or count it as missing.",
        )
    if len(found) > (0 if mapping.non_events else 1):
        if mapping.non_events or not _is_a_scale(column, levels, mapping):
            raise refuse(
                "non_event",
                f"{column.place(int(others[first[int(np.argmin(counts))]]))} is a further level beside "
                f"event and no event. The levels are {listed(levels)}. Name each as an event, as no event "
                "or as missing.",
            )
        notes.append(
            f"In column {quoted(column.name)}, all of {listed(column.values_in(others))} count as no event."
        )
    if not is_event[rows].any():
        notes.append(
            f"No patient has the event {listed(list(mapping.events))}: column {quoted(column.name)} holds "
            f"{listed(levels)}."
        )
    return is_event[rows].astype(float)


def _is_a_scale(column: Column, levels: list[str], mapping: Mapping) -> bool:
    """Whether one grade against the rest is plainly meant, not a yes or no with something odd among it."""
    keys = set(map(key_of, levels))
    if column.name.upper() == "CNSR" and mapping.events == ("0",):
        return all(key.isdigit() for key in keys)  # ADaM numbers the reasons for censoring
    return mapping.kind == "binary" and len(keys) > 3 and not any(pair <= keys for pair in _YES_OR_NO)


def _strata(sheet: Sheet, mapping: Mapping, rows: Codes) -> Codes:
    strata = np.zeros(sheet.row_numbers.size, dtype=np.intp)
    for name in mapping.strata:
        column = sheet.column(name, "strata")
        if (blank := rows[missing_in(column, mapping)[rows]]).size:
            raise refuse(
                "strata",
                f"{column.place(int(blank[0]))} gives no stratum. Fill it in, or filter the row out.",
            )
        levels = np.unique(column.keys, return_inverse=True)[1][column.codes]
        strata = np.unique(strata * (levels.max() + 1) + levels, return_inverse=True)[1]
    if mapping.strata and np.unique(strata[rows]).size > min(5000, max(rows.size / 2, 1)):
        raise refuse(
            "strata", "These columns give almost a stratum for each patient. Choose columns with few values."
        )
    return strata
