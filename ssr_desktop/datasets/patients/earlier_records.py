"""The patients of a file held against those of earlier looks, by their ids."""

import math
from collections import abc
from dataclasses import dataclass, replace

import numpy as np

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.cells import listed, quoted

from .accounts import Timing
from .follow_up import RESIDUE, tied
from .ids import respelling_note, respellings
from .patient_rows import Disposition, Patients

# By patient id: the arm's position, the outcome and the time.
Records = abc.Mapping[str, tuple[int, float, float]]

_UNCHECKED = (
    "No id column is named, so these patients were not checked against those of the interim analysis."
)


@dataclass(frozen=True)
class Change:
    """One patient's record at the interim and in this file: the arm's position, the outcome and the time."""

    id: str
    then: tuple[int, float, float]
    now: tuple[int, float, float] | None  # None if no longer analysed


def records_of(patients: Patients) -> Records | None:
    """Of the analysed patients only. None where there are no ids."""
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


def pending_ids(patients: Patients) -> tuple[str, ...]:
    """Return the ids of those who belong to the stage and cannot be analysed yet."""
    ids = patients.ids
    if ids is None:
        return ()
    rows = np.flatnonzero(patients.disposition == Disposition.MISSING).tolist()
    outsiders = patients.accounts.outsiders
    absent = (text.casefold() for at, text in outsiders.ids.items() if outsiders.timing[at] != Timing.LATER)
    return tuple(sorted({*(ids[row] for row in rows), *absent} - {""}))


def matched_to_interim(patients: Patients, seen: Records, kind: str) -> tuple[Patients, list[Change]]:
    """A cumulative file under the interim's spelling of the ids, and the records that have changed."""
    if patients.ids is None:
        return patients.with_remarks(alerts=[_UNCHECKED]), []
    if respelt := _respelt(patients, seen):
        patients = replace(patients, ids=[respelt.get(key, key) for key in patients.ids])
        patients = patients.with_remarks([respelling_note(respelt, "the interim analysis")])
    now, present = records_of(patients) or {}, set(patients.ids or ())
    if not any(key in now for key in seen):
        raise refuse(
            "id",
            "No patient of the interim analysis is in this file, so it is not cumulative. Check the ids.",
        )
    alerts, among = [], f"of the {len(seen):,} patients of the interim analysis"
    if absent := [key for key in seen if key not in present]:
        harm = "Their follow-up is lost" if kind == "survival" else "Under other ids they would count twice"
        alerts.append(
            f"This file should hold all patients so far, but {len(absent):,} {among} "
            f"{'is' if len(absent) == 1 else 'are'} missing from it: {listed(absent, 5)}. {harm}. "
            "Check the file and its ids."
        )
    if dropped := [key for key in seen if key in present and key not in now]:
        alerts.append(
            f"{len(dropped):,} {among} {'is' if len(dropped) == 1 else 'are'} now filtered out, or missing "
            f"an arm or an outcome: {listed(dropped, 5)}."
        )
    changes = [
        Change(key, then, now.get(key)) for key, then in seen.items() if _differs(then, now.get(key), kind)
    ]
    return patients.with_remarks(alerts=alerts), changes


def without_interim(patients: Patients, seen: Records | None) -> Patients:
    """The new stage of a cumulative file that has been matched to the earlier looks' patients."""
    if seen is None or patients.ids is None:
        raise refuse(
            "id",
            "To take out the patients of the interim analysis, both analyses need patient-level data "
            "with an id.",
        )
    return patients.set_aside(np.array([key in seen for key in patients.ids], dtype=bool))


def checked_as_new(patients: Patients, seen: Records, earlier: str = "stage 1") -> Patients:
    """Refuses a stage that holds patients of an earlier one. `earlier` names those stages."""
    if (now := records_of(patients)) is None:
        return patients.with_remarks([_UNCHECKED])
    respelt = respellings(seen, now, "id")
    # A numbering that starts again looks alike, but then arms and outcomes agree only by chance.
    are_the_same = sum(now[key] == seen[then] for key, then in respelt.items()) > len(respelt) / 2
    if again := [key for key in now if key in seen or (are_the_same and key in respelt)]:
        aside = ", leading zeros and punctuation aside" * are_the_same
        raise refuse(
            "cumulative",
            f"{len(again):,} of these patients were in {earlier} ({listed(again, 3)}{aside}), and none may "
            "count twice. If the file holds all patients so far, say that it is cumulative.",
        )
    alerts = [
        f"Some ids ({len(respelt):,}) differ from one of {earlier} only by leading zeros or punctuation, "
        "such "
        f"as {quoted(key)} from {quoted(then)}. They count as new patients. If they are not, mend the ids."
        for key, then in list(respelt.items())[:1]
    ]
    return patients.with_remarks(alerts=alerts)


def as_seen_before(patients: Patients, seen: Records, at_cut: Patients | None) -> Patients | None:
    """Return the latest survival records with each patient's follow-up ended where an earlier look saw it
    end.

    What follows is then new, and independent of that look's result. For a patient who had an event, the
    record does not say how far the look could see. `at_cut`, the same rows ended at the date of its cut,
    settles that. Without it, nothing of such a patient counts as new. The result is None if the files' times
    do not compare.
    """
    assert patients.ids is not None
    then = np.array([seen.get(key, (0, 0.0, -1.0))[1:] for key in patients.ids]).reshape(-1, 2)
    had_event, ended_at = then[:, 0] == 1, then[:, 1]
    both = had_event & (patients.outcome == 1) & (patients.disposition == Disposition.ANALYSED)
    if np.isclose(patients.time[both], ended_at[both], rtol=RESIDUE, atol=0).sum() < both.sum() / 2:
        return None
    is_within, with_event = patients.time <= ended_at * (1 + RESIDUE), at_cut or patients
    outcome = np.where(had_event, with_event.outcome, patients.outcome * is_within)
    time = np.where(had_event, with_event.time, np.minimum(patients.time, ended_at))
    earlier = replace(patients, outcome=outcome, time=time).set_aside(ended_at < 0)
    time[earlier.analysed] = tied(time[earlier.analysed])
    return earlier


def _respelt(patients: Patients, seen: Records) -> dict[str, str]:
    """The rows in the analysis come first: a row that is left out must not hide a patient's other one."""
    ids = patients.ids or []
    counted = [ids[row] for row in np.flatnonzero(patients.disposition >= Disposition.MISSING).tolist()]
    return respellings(seen, counted, "id")


def _differs(then: tuple[int, float, float], now: tuple[int, float, float] | None, kind: str) -> bool:
    if now is None or then[0] != now[0]:
        return True
    is_same_time = math.isclose(now[2], then[2], rel_tol=RESIDUE)
    if kind == "survival" and not then[1]:
        # Longer follow-up is no change; an event within the time then seen without one is.
        return bool(now[1]) if is_same_time else now[2] < then[2]
    return not (is_same_time and math.isclose(now[1], then[1], rel_tol=1e-12))
