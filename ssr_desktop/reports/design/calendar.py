"""A design's calendar as a table and as a sentence."""

import math

from ssr_desktop.reports.parts.formats import decimal, size
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.exploration.calendar import Calendar


def calendar_tables(milestones: Calendar) -> tuple[Table, ...]:
    """Return the table of expected dates, or no table if the calendar is empty."""
    if not milestones:
        return ()
    labels = {
        "interim": "Interim analysis",
        "planned": "Final analysis at the planned total",
        "greatest": "Final analysis at the maximum sample size",
        "expected": "End of the trial, on average",
    }
    if "look_1" in milestones:
        milestones = {name: row for name, row in milestones.items() if name != "interim"}
    counted = "events" if "events" in milestones["expected"] else "outcomes"
    columns: Columns = {
        "": [labels.get(name) or name.replace("look_", "Look ") for name in milestones],
        counted.capitalize(): cells((row[counted] for row in milestones.values()), size),
        "Month": cells((row["month"] for row in milestones.values()), lambda month: decimal(month, 1)),
        "Patients": cells((row["patients"] for row in milestones.values()), lambda n: decimal(n, 0)),
    }
    note = "Approximation: the month by which the events are expected, at the planning effect."
    if counted == "outcomes":
        note = (
            "Figures are at the planning effect, and count enrolled patients. A trial that stops early ends "
            "at that look."
        )
    return (table_of("Calendar", columns, note),)


def calendar_in_words(milestones: Calendar) -> str:
    """Say when the looks and the end are expected. Return "" with no calendar, or no expected end."""
    if not milestones:
        return ""
    month, patients = milestones["expected"]["month"], milestones["expected"]["patients"]
    if math.isinf(month):
        return ""  # the design's warnings say why
    looks = ", ".join(f"{row['month']:.0f}" for name, row in milestones.items() if name.startswith("look_"))
    when = (
        f"looks are expected in months {looks}"
        if looks
        else f"interim analysis is expected in month {milestones['interim']['month']:.0f}"
    )
    return f"The {when}, and the end in month {month:.0f} on average, with {patients:.0f} patients."
