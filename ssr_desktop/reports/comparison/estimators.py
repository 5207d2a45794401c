"""How well assumed, observed and predictive power estimate the true conditional power."""

from dataclasses import replace

import numpy as np

from ssr_desktop.core.characteristics.power_estimators import (
    ESTIMATORS,
    estimator_distribution,
    estimator_errors,
    planned_size_and_c2,
)
from ssr_desktop.reports.design.figures import effect_axis
from ssr_desktop.reports.parts.figure import Figure, Series, axis_around, probability_axis
from ssr_desktop.reports.parts.formats import decimal, significant, size
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Cell, Table, cell
from ssr_desktop.study.exploration.comparison import ComparedDesign, Comparison

from .overview import shared_effects

_LOSSES = {"bias": "Bias", "absolute": "Mean absolute error", "squared": "Mean squared error"}
_MULTIPLES = np.linspace(-0.25, 1.75, 33)


def estimators(comparison: Comparison, chosen: ComparedDesign) -> Screen:
    """Build the screen of the chosen design's estimators, as though it continued without recalculation."""
    # The estimators are the plan's own: its planning effect and its prior.
    setting, design = replace(chosen.own.setting, whole_patients=False), chosen.judged.design
    effects = shared_effects(comparison, _MULTIPLES)
    errors = {
        b.capitalize(): estimator_errors(setting, design, b, chosen.own.drifts(effects)) for b in ESTIMATORS
    }
    figures = []
    for loss, title in _LOSSES.items():
        series = tuple(
            Series(n, effects, getattr(e, loss), style=i) for i, (n, e) in enumerate(errors.items())
        )
        figures.append(
            Figure(title, effect_axis(chosen.own, effects), axis_around(title, series, decimal), series)
        )
    for effect in shared_effects(comparison, np.array([0, 0.5, 1])):
        drift = float(setting.endpoint.drift(effect))
        series = tuple(
            Series(basis.capitalize(), *estimator_distribution(setting, design, basis, drift), style=style)
            for style, basis in enumerate(ESTIMATORS)
        )
        axes = probability_axis("Estimated conditional power"), probability_axis("Cumulative probability")
        figures.append(Figure(f"Sampling distribution at {significant(effect)}", *axes, series))
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (
            cell(effects[i], significant),
            name,
            *(cell(getattr(e, loss)[i], lambda x: decimal(x, 4)) for loss in _LOSSES),
        )
        for i in range(0, effects.size, 4)
        for name, e in errors.items()
    )
    table = Table(f"Errors for “{chosen.name}”", ("True effect", "Estimator", *_LOSSES.values()), rows)
    method = (
        f"“{chosen.name}”: estimated after {size(design.n1)} of "
        f"{size(planned_size_and_c2(setting, design)[0])}, without recalculation. Predictive power takes "
        f"{'the plan’s' if setting.prior else 'a flat'} prior."
    )
    return Screen((), tuple(figures), (table,), method=method, legend=figures[0].series)
