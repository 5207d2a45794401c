"""`ssr compare`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ssr_desktop.cli import inputs, output
from ssr_desktop.cli.flags import about_file, about_flags, add_flags, read_typed, typed_flags
from ssr_desktop.core.characteristics.power_estimators import ESTIMATORS, estimator_errors
from ssr_desktop.reports.comparison.disclosure import disclosure_of, implied_range
from ssr_desktop.reports.comparison.overview import comparison_warnings, shared_effects
from ssr_desktop.reports.comparison.scores import scored_effects
from ssr_desktop.reports.comparison.verdict import verdict_json
from ssr_desktop.reports.comparison.views import VIEWS
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.design.json_result import summary_json
from ssr_desktop.reports.parts.json_values import Json, rows
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.study.exploration.comparison import (
    TERMS,
    ComparedDesign,
    Comparison,
    NamedPlan,
    compare,
    unique_name,
)
from ssr_desktop.study.exploration.comparison_file import is_comparison, load_comparison, save_comparison
from ssr_desktop.study.exploration.zones import zone_rows
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.plan_fields import endpoint


def add_arguments(parser: ArgumentParser) -> None:
    """One plan or more, the view, and the terms on which all are judged."""
    parser.add_argument(
        "plans",
        type=Path,
        nargs="+",
        metavar="PLAN",
        help="plans, or a saved comparison; the first sets the assumptions",
    )
    parser.add_argument("--view", choices=VIEWS, default="overview", help="what to compare (overview)")
    add_flags(parser, TERMS.fields)
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="save the comparison, to open it again (JSON)"
    )
    output.add_export(parser)


def run(options: Namespace) -> str:
    """Changes no plan or study. A view that is about one design is shown for each in turn."""
    entries, saved_terms = entries_of(options.plans)
    terms = read_typed(TERMS, typed_flags(TERMS, options), kept=saved_terms)
    with about_flags(TERMS):
        found = compare(entries, terms)
    if options.save:
        with about_file(options.save):
            save_comparison(entries, terms, options.save)
    view = VIEWS[options.view]
    chosen = found.designs if view.follows_choice else found.designs[:1]

    def screens() -> list[Screen]:
        details = tuple(view.detail(found, one) for one in found.designs) if view.detail else ()
        return [*(view.screen(found, one, Scale.Z) for one in chosen), Screen(tables=details)]

    return output.shown(options, lambda: _json(found, options.view), screens)


def entries_of(paths: Sequence[Path]) -> tuple[list[NamedPlan], Values]:
    """Each plan under its own name, or else its file's, and the terms of the first saved comparison.
    No two get the same name.
    """
    entries: list[NamedPlan] = []
    terms: Values = {}
    for path in paths:
        if is_comparison(path):
            with about_file(path):
                saved = load_comparison(path)
            named, terms = [(entry.name, entry.plan) for entry in saved.entries], terms or saved.terms
        else:
            plan = inputs.plan_at(path)
            named = [(plan[endpoint.NAME] or path.stem, plan)]
        for name, plan in named:
            entries.append(NamedPlan(unique_name(name, [entry.name for entry in entries]), plan))
    return entries, terms


def _json(comparison: Comparison, view: str) -> Json:
    designs = [
        {
            "name": compared.name,
            "yardstick": compared.yardstick,
            **summary_json(compared.judged),
            "power_per_patient": compared.judged.overall.power / compared.judged.overall.expected_n,
            "efficiency_gap": compared.efficiency_gap,
            **_view(comparison, compared, view),
        }
        for compared in comparison.designs
    ]
    return {
        "designs": designs,
        "matched_power": comparison.matched_power,
        "verdict": verdict_json(comparison),
        "warnings": comparison_warnings(comparison),
    }


def _view(comparison: Comparison, compared: ComparedDesign, view: str) -> Json:
    judged = compared.judged
    if view == "zones":
        return {"by_zone": [vars(row) for row in zone_rows(judged)]}
    if view == "score":
        effects = scored_effects(comparison)
        score = judged.score(effects, comparison.n_cap)
        return {
            "score": rows(effect=effects, conditional_score=score.total(comparison.weights), **vars(score))
        }
    if view == "estimators":
        effects, own = shared_effects(comparison, np.linspace(-0.25, 1.75, 9)), compared.own
        errors = {
            basis: estimator_errors(own.setting, judged.design, basis, own.drifts(effects))
            for basis in ESTIMATORS
        }
        return {"estimators": {basis: rows(effect=effects, **vars(found)) for basis, found in errors.items()}}
    if view == "disclosure":
        found = disclosure_of(judged)
        ends = implied_range(judged, found)
        sizes = rows(
            n=found.sizes,
            z1_from=found.lower,
            z1_below=found.upper,
            effect_from=ends[0],
            effect_to=ends[1],
            probability=found.probabilities,
        )
        return {"chance_pinned": found.chance_pinned, "by_size": sizes}
    return {}
