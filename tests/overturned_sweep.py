"""The type I error rate of a survival trial in which 8 of the look's 260 events are overturned afterwards.

Run `python -m tests.overturned_sweep [COUNT] [NEW EVENTS]`. The plan has 390 events and the inverse normal
test, and the trial ends after a few new events. The patients are drawn apart from the product, and go through
its import with their ids. Those whose event is overturned stay at risk.

The arms are exchangeable, so a result beyond either critical value counts as half an error. The last column
is more precise: it adds the product's paired difference from a log-rank calculation written apart to that
calculation's own rate in many more trials.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.special import ndtri

from ssr_desktop.study.course.course import Course
from ssr_desktop.study.course.looks import End, Look
from tests.plans import plan, solve
from tests.trial_database import SurvivalDatabase, day_text, imported_stage, write_rows

AT_LOOK, PLANNED, OVERTURNED, REFERENCE_TRIALS_EACH = 260, 390, 8, 60
ROWS = ("Ids and dates", "Ids without dates", "The plain increment of release 0.2.1")


def combined(z1, z2):
    return (AT_LOOK / PLANNED) ** 0.5 * z1 + (1 - AT_LOOK / PLANNED) ** 0.5 * z2


def plain_increment(z1, events1, z, events):
    return (z * events**0.5 - z1 * events1**0.5) / (events - events1) ** 0.5


def simulate(seed, new_events, export=lambda database, cuts: None):
    """Run one trial, and return its reference statistic for each row. `export` is called at both analyses."""
    database = SurvivalDatabase(0, seed, patients=500)
    look = database.day_with(AT_LOOK)
    score1, variance1, events1 = database.log_rank(look)
    export(database, [look])
    overturned = database.random.choice(np.flatnonzero(database.events_by(look)), OVERTURNED, replace=False)
    database.overturn(overturned, stay_at_risk=True)
    cleaned_score, cleaned_variance, cleaned_events = database.log_rank(look)
    end = database.day_with(cleaned_events + new_events)
    score, variance, events = database.log_rank(end)
    export(database, [look, end])
    z1 = score1 / variance1**0.5
    cleaned = combined(z1, (score - cleaned_score) / (variance - cleaned_variance) ** 0.5)
    return cleaned, cleaned, combined(z1, plain_increment(z1, events1, score / variance**0.5, events))


def through_the_product(solved, folder, seed, new_events):
    """Return the product's statistic for each row, and the reference statistics of the same trial."""
    courses = [Course(solved), Course(solved)]

    def export(database, cuts):
        path, is_last = write_rows(folder / "export.csv", database.rows(cuts)), len(cuts) > 1
        for k, split in enumerate(({"date": "DAY", "cut": ",".join(map(day_text, cuts))}, {})):
            data = imported_stage(courses[k], path, split, is_last)
            courses[k] = courses[k].with_end(End((data,))) if is_last else courses[k].with_look(Look(data))

    reference = simulate(seed, new_events, export)
    first, last = (given.stage for given in courses[1].stages)
    plain = combined(first.z, plain_increment(first.z, first.n, last.z, last.n))
    return [*(course.final.statistic for course in courses), plain], reference


def errors(statistics):
    return (np.abs(statistics) >= ndtri(0.975)) / 2


def mean_and_se(values):
    return values.mean(axis=0), values.std(axis=0, ddof=1) / len(values) ** 0.5


if __name__ == "__main__":
    count, new_events = (int(word) for word in [*sys.argv[1:], *("1000", "10")[len(sys.argv) - 1 :]])
    solved = solve(plan(endpoint={"type": "survival"}, effect=0.75, n1=AT_LOOK, n_planned=PLANNED))
    with TemporaryDirectory() as folder:
        paired = errors([through_the_product(solved, Path(folder), [0, k], new_events) for k in range(count)])
    many = errors([simulate([1, k], new_events) for k in range(REFERENCE_TRIALS_EACH * count)])
    (rate, se), (gap, gap_se) = mean_and_se(paired[:, 0]), mean_and_se(paired[:, 0] - paired[:, 1])
    reference, reference_se = mean_and_se(many)
    print(f"| {new_events} new events | In {count} trials (SE) | With the reference (SE) |")
    for k, name in enumerate(ROWS):
        precise = f"{reference[k] + gap[k]:.4f} ({np.hypot(reference_se[k], gap_se[k]):.4f})"
        print(f"| {name} | {rate[k]:.4f} ({se[k]:.4f}) | {precise} |")
