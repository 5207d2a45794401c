"""Which rows enter the analysis, and in which arm."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ..core.errors import refuse
from .cells import is_error, is_missing, key_of, listed, quoted, text_of
from .mapping import LIKELY_IDS, STANDARD_ID, Mapping
from .sheet import Codes, Column, Sheet

Flags = NDArray[np.bool_]
_MOST_ARMS = 30


def missing_in(column: Column, mapping: Mapping, meant: tuple[str, ...] = ()) -> Flags:
    """A value that the user named, as an arm called NA, is not missing."""
    blank = np.array([is_missing(key) for key in column.keys], dtype=bool)[column.codes]
    return (blank & ~column.holds(meant)) | column.holds(mapping.missing)


def passing_filters(sheet: Sheet, mapping: Mapping) -> Flags:
    """Values for one column are alternatives; every column must pass."""
    by_column, passes = defaultdict[Column, list[str]](list), np.ones(sheet.row_numbers.size, dtype=bool)
    for name, value in mapping.where:
        by_column[sheet.column(name, "where")].append(value)
    for column, values in by_column.items():
        for value in values:
            require_present(column, value, "where")
        passes &= column.holds(values)
    if not passes.any():
        raise refuse("where", "No row passes all the filters together.")
    return passes


def require_present(column: Column, value: str, key: str) -> None:
    if not column.holds([value]).any():
        raise refuse(
            key, f"Column {quoted(column.name)} has no {quoted(value)}. It has {listed(column.values_in())}."
        )


def id_column(sheet: Sheet, mapping: Mapping) -> Column | None:
    name = mapping.id or (STANDARD_ID if sheet.find(STANDARD_ID) else None)
    return sheet.column(name, "id") if name else None


def arms_from_list(ids: Column | None, listing: Sheet, mapping: Mapping, passes: Flags) -> Column:
    """The arm column that the data would have, from a randomisation list."""
    if ids is None or mapping.arm is None:
        raise refuse(
            "id" if ids is None else "arm",
            "A randomisation list is joined by the patient id, and gives the arm. Name both columns.",
        )
    listed_ids, arms = (
        listing.column(mapping.list_id or ids.name, "list_id"),
        listing.column(mapping.arm, "arm"),
    )
    code_of: dict[str, int] = {}
    for row, (key, code) in enumerate(zip(listed_ids.id_keys, arms.codes.tolist(), strict=True)):
        if key and arms.keys[code_of.setdefault(key, code)] != arms.keys[code]:
            raise refuse("list_id", f"In the randomisation list: {listed_ids.place(row)} stands in two arms.")
    codes = np.array([code_of.get(key, len(arms.levels)) for key in ids.id_keys], dtype=np.intp)
    if (unlisted := np.flatnonzero(passes & (codes == len(arms.levels)))).size:
        raise refuse(
            "arms_file",
            f"{ids.place(int(unlisted[0]))} is not in the randomisation list ({unlisted.size:,} such rows). "
            "Check that both files write ids alike, or filter these rows out.",
        )
    return Column(arms.name, [*arms.levels, None], codes, ids.row_numbers)


def arms_of(column: Column, mapping: Mapping, passes: Flags) -> tuple[tuple[str, ...], Codes]:
    """The names of the arms, those compared first, and each row's arm."""
    for value, key in zip(mapping.arms, ("treatment", "control"), strict=False):
        require_present(column, value, key)
    if len({key_of(text_of(value)) for value in mapping.arms}) < len(mapping.arms):
        raise refuse("control", "Treatment and control must be two different arms.")
    blank = missing_in(column, mapping, mapping.arms)
    errors = np.array([is_error(key) for key in column.keys], dtype=bool)[column.codes] & passes & ~blank
    if errors.any():
        raise refuse(
            "missing",
            f"{column.place(int(errors.argmax()))} is a spreadsheet error. Mend it, or count it as missing.",
        )
    present = {key_of(text): text for text in sorted(column.values_in(np.flatnonzero(~blank)))}
    if len(present) > _MOST_ARMS:
        raise refuse("arm", f"Column {quoted(column.name)} has {len(present):,} values, too many for arms.")
    chosen = [key_of(text_of(value)) for value in mapping.arms]
    order = {key: i for i, key in enumerate(dict.fromkeys([*chosen, *present]))}
    arm = np.where(
        blank, len(order), np.array([order.get(key, 0) for key in column.keys], dtype=np.intp)[column.codes]
    )
    return (*(present.get(key, key) for key in order), *["(no arm)"] * bool(blank.any())), arm


def repeats(ids: Column, rows: Codes, mapping: Mapping) -> Codes:
    """The rows to leave out so that each patient has one."""
    keys, seen, repeated = ids.id_keys, dict[str, int](), list[int]()
    if len(distinct := set(keys)) == len(keys) and "" not in distinct:
        return rows[:0]
    for row in rows[:: -1 if mapping.repeated == "last" else 1].tolist():
        if not keys[row]:
            raise refuse("id", f"{ids.place(row)} is no patient id. Fill it in, or filter the row out.")
        if seen.setdefault(keys[row], row) == row:
            continue
        if mapping.repeated is None:
            raise refuse(
                "repeated",
                f"{ids.place(row)} is also in row {ids.row_numbers[seen[keys[row]]]}, and a patient may "
                "count once. Filter to one visit and parameter (--where), or keep each patient's first or "
                "last row.",
            )
        repeated.append(row)
    return np.array(repeated, dtype=np.intp)


def unchecked_repeats(sheet: Sheet, rows: Codes) -> list[str]:
    for name in LIKELY_IDS:
        if (
            len(sheet.find(name)) == 1
            and np.unique((column := sheet.column(name, "id")).codes[rows]).size < rows.size
        ):
            return [
                f"Column {quoted(column.name)} repeats. If it is the patient id, say so: each row now "
                "counts as a patient."
            ]
    return []
