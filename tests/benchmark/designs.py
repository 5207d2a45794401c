"""Each kind of design solved with all its curves, the comparison, and the optimiser."""

import importlib
import time

import numpy as np

import ssr_desktop
from ssr_desktop.core.designs.efficacy_bounds import spend_alpha
from ssr_desktop.core.progress import watched_by
from ssr_desktop.reports.comparison.views import VIEWS
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.design.overview import design_screen
from ssr_desktop.study.exploration.comparison import TERMS, NamedPlan, compare
from ssr_desktop.study.plan.file import read_plan
from ssr_desktop.study.rules.registry import RULES as KINDS
from tests.benchmark.timing import median_ms, report
from tests.plans import herrmann, kunzmann, plan, recalculation, solve

OBSERVED = recalculation(n_min=102, n_max=400)
PROMISING = {"type": "promising_zone", "zone_lower": 0.36, "n_max": 400}
TABLE_1 = [
    herrmann(rule | {"smoothing": smoothing})
    for rule in (OBSERVED, OBSERVED | {"floor": 0.6}, PROMISING)
    for smoothing in ("none", "mean", "mean_plus_sd")
] + [herrmann(None)]
PERIODS = {"rate": 10, "periods": [{"from": 6, "rate": 30}, {"from": 15, "rate": 20}]}
STOPS = {"efficacy": "obrien_fleming", "futility": 0}
RULES = {
    "a pipeline from recruitment by periods": plan(rule=recalculation(n_min=210), **STOPS)
    | {"accrual": PERIODS | {"time_to_outcome": 3}},
    "patients who rise with the events": plan(
        endpoint={"type": "survival"}, effect=0.75, rule=PROMISING | {"n_max": 600}, **STOPS
    )
    | {"accrual": PERIODS | {"control_median": 9, "patients": 500, "patients_max": 750}},
    "Kunzmann's naive rule": kunzmann(
        rule=recalculation(n_min=30, n_max=160, effect="predictive", floor=0.8)
    ),
    "Mehta-Pocock, conventional test": plan(test="unweighted", rule={"type": "promising_zone", "n_max": 800}),
    "restricted rule, smoothed (R2)": TABLE_1[5],
    "stated sizes": plan(rule={"type": "stated", **KINDS["stated"].example(400, 0.24)}),
    "promising zone between two effects": plan(
        rule=PROMISING | {"zone_scale": "effect", "zone_lower": 0.15, "zone_upper": 0.25, "n_max": 800}
    ),
    "constrained promising zone": plan(
        rule={"type": "constrained_zone", **KINDS["constrained_zone"].example(400, 0.24)}
    ),
    "marginal gain": plan(rule={"type": "marginal_gain", **KINDS["marginal_gain"].example(400, 0.24)}),
    "three steps": herrmann(OBSERVED | {"steps": 3}),
    "LSW, capped": plan(type="lsw", effect=0.35, n1=100, futility=1, efficacy=2.76, n_max=280),
    "reverse LSW": plan(type="lsw_reverse", effect=0.35, futility=1.14),
    "reverse LSW, capped": plan(type="lsw_reverse", effect=0.35, futility=1.08, n_max=384),
}
POINT, PRIOR = plan(type="optimal", effect=0.4, rounding="none"), kunzmann(type="optimal")
CONSTRAINED = [
    {"min_conditional_power": 0.8, "n_max": 110},
    {"steps": 4},
    {"sd_weight": 0.5},
    {"objective_effect": 0},
]


def drawn(document):
    spend_alpha.cache_clear()
    return design_screen(solve(document), Scale.Z)


def longest_wait_to_cancel(document):
    moments = [time.perf_counter()]
    with watched_by(lambda _: moments.append(time.perf_counter())):
        drawn(document)
    return 1000 * np.diff([*moments, time.perf_counter()]).max()


def run():
    importlib.import_module("scipy.interpolate")  # with scipy.optimize; loading counts as start-up
    report("optimal design, point prior, first in the process", median_ms(lambda: solve(POINT), 1), goal="45")
    report(
        "optimal design, the paper's prior, first in the process",
        median_ms(lambda: solve(PRIOR), 1),
        goal="45",
    )
    for name, document in {"point prior": POINT, "the paper's prior": PRIOR}.items():
        for rounding in ("none", "whole"):
            report(
                f"  again: {name}, rounding {rounding}",
                median_ms(lambda d=document | {"rounding": rounding}: solve(d)),
                goal="50",
            )
    constrained = [kunzmann(type="optimal", rounding="whole", **keys) for keys in CONSTRAINED]
    report(
        "slowest of four constrained optimal designs",
        max(median_ms(lambda d=d: solve(d), 3) for d in constrained),
        goal="1000",
    )
    report("longest wait for a cancel among them", max(map(longest_wait_to_cancel, constrained)), goal="200")
    for name, document in RULES.items():
        report(f"solved with all curves: {name}", median_ms(lambda d=document: drawn(d)), goal="100")
    report(
        "solved with all curves: best conditional score",
        median_ms(lambda: drawn(herrmann({"type": "best_score", "n_min": 102, "n_max": 400})), 3),
    )
    small, large = (
        median_ms(
            lambda n=n: ssr_desktop.design(
                plan(effect=4 / n**0.5, n1=n // 4, n_planned=n // 2, rule=recalculation(n_max=n))
            )
        )
        for n in (200, 200_000)
    )
    report("`design` with up to 200,000 patients, against 200", large / small, "x", "3")
    effects = np.linspace(0, 0.5, 6)
    report(
        "all of Herrmann's Table 1",
        median_ms(lambda: [solve(d).score(effects) for d in TABLE_1], 5),
        goal="1000",
    )
    entries, terms = [NamedPlan(str(i), read_plan(d)) for i, d in enumerate(TABLE_1)], TERMS.read_form({})

    def view(name):
        found = compare(entries, terms)
        return VIEWS[name].screen(found, found.designs[0], Scale.Z)

    report("ten designs compared, with their efficiency gaps", median_ms(lambda: view("overview"), 1))
    report("  slowest change of view after that", max(median_ms(lambda n=name: view(n), 3) for name in VIEWS))
