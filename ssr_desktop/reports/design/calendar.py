"""A design's calendar as a table and as a sentence."""

import math

from ssr_desktop.reports.parts.formats import decimal, size
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.exploration.calendar import Calendar


def calendar_tables(found: Calendar) -> tuple[Table, ...]:
    """One table, or none for an empty calendar."""
    if not found:
        return ()
    labels = {
        "interim": "Interim analysis",
        "planned": "Final analysis at the planned total",
        "greatest": "Final analysis at the maximum sample size",
        "expected": "End of the trial, on average",
    }
    if "look_1" in found:
        found = {name: row for name, row in found.items() if name != "interim"}
    counted = "events" if "events" in found["expected"] else "outcomes"
    columns: Columns = {
        "": [labels.get(name) or name.replace("look_", "Look ") for name in found],
        counted.capitalize(): cells((row[counted] for row in found.values()), size),
        "Month": cells((row["month"] for row in found.values()), lambda month: decimal(month, 1)),
        "Patients": cells((row["patients"] for row in found.values()), lambda n: decimal(n, 0)),
    }
    note = "Approximation: the month by which the events are expected, at the planning effect."
    if counted == "outcomes":
        note = "Patients are those enrolled. A stop ends the trial at its look. At the planning effect."
    return (table_of("Calendar", columns, note),)


def calendar_in_words(found: Calendar) -> str:
    """Empty without a calendar, and if the expected end is never reached."""
    if not found:
        return ""
    month, patients = found["expected"]["month"], found["expected"]["patients"]
    if math.isinf(month):
        return ""  # the design's warnings say why
    looks = ", ".join(f"{row['month']:.0f}" for name, row in found.items() if name.startswith("look_"))
    when = (
        f"looks are expected in months {looks}"
        if looks
        else f"interim analysis is expected in month {found['interim']['month']:.0f}"
    )
    return f"The {when}, and the end in month {month:.0f} on average, with {patients:.0f} patients."
