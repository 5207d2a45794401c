"""A trial of AGENT's shape: a response, then progression-free survival, with stages by entry.

`write_files(folder, patients, cut)` writes ADaM's ADRS and ADTTE as they stood on that day.
"""

import csv
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

START = date(2024, 1, 1)
DAYS_TO_RESPONSE = 56
PLAN = {
    "name": "Response and PFS",
    "endpoint": {"type": "binary", "control_rate": 0.45},
    "effect": 0.15,
    "endpoints": {
        "PFS": {"type": "survival", "correlation": 0.4, "events_per_patient": 0.65, "cohort_events": 215}
    },
    "hypotheses": [{"name": "Response"}, {"name": "PFS", "endpoint": "PFS", "effect": 0.725}],
    "design": {
        "type": "combination",
        "n1": 330,
        "n_planned": 440,
        "stages": "by_entry",
        "rule": {
            "type": "stated",
            "scale": "conditional_power",
            "sizes": [{"from": 0.2, "to": 0.8, "n": 660}],
            "on": "PFS",
            "primary_from": 0.3,
        },
    },
}
_SHARED = {"arm": "TRT01P", "treatment": "Drug", "control": "Placebo", "outcome": "AVALC"}
MAPPINGS = {
    "Response": _SHARED | {"event": "Y", "where": "PARAMCD=ORR", "date": "RANDDT"},
    "PFS": _SHARED
    | {"outcome": "CNSR", "event": "0", "time": "AVAL", "where": "PARAMCD=PFS", "date": "STARTDT"},
}
FILES = {"Response": "adrs.csv", "PFS": "adtte.csv"}
INTERIM_CUT = START + timedelta(days=329)  # one patient enters each day, so 330 have entered
FINAL_CUT = START + timedelta(days=1100)


@dataclass(frozen=True)
class Patient:
    id: str
    is_treated: bool
    entry: date
    responds: bool
    days_to_progression: int
    days_to_death: int

    def followed_to(self, cut, days=None):
        """Return the time and whether it ends in progression. The day of entry is day 1."""
        days, limit = days or self.days_to_progression, (cut - self.entry).days + 1
        return min(days, limit), days <= limit


def make_patients(count=660, seed=3):
    rng, patients = np.random.default_rng(seed), []
    for number in range(count):
        is_treated = bool(number % 2)
        responds = bool(rng.random() < (0.6 if is_treated else 0.45))
        mean = 260 * (1.25 if is_treated else 1) * (1.3 if responds else 0.8)
        progression = 1 + int(rng.exponential(mean))
        death = progression + int(rng.exponential(300))
        entry = START + timedelta(days=number)
        patients.append(Patient(f"S-{number + 1:04}", is_treated, entry, responds, progression, death))
    return patients


def write_files(folder, patients, cut):
    """Write both files as of the cut, where a recent patient's response is blank, and return their paths."""
    folder.mkdir(exist_ok=True)
    adrs = [("USUBJID", "TRT01P", "RANDDT", "PARAMCD", "AVALC")]
    adtte = [("USUBJID", "TRT01P", "STARTDT", "PARAMCD", "AVAL", "CNSR")]
    for one in (one for one in patients if one.entry <= cut):
        who = one.id, "Drug" if one.is_treated else "Placebo", one.entry
        is_known = (cut - one.entry).days >= DAYS_TO_RESPONSE
        adrs.append((*who, "ORR", "NY"[one.responds] if is_known else ""))
        for parameter, days in (("PFS", one.days_to_progression), ("OS", one.days_to_death)):
            time, has_event = one.followed_to(cut, days)
            adtte.append((*who, parameter, time, int(not has_event)))
    for name, rows in zip(FILES.values(), (adrs, adtte), strict=True):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return {name: folder / file for name, file in FILES.items()}
