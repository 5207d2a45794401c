"""The conditional performance score of each design, with its four components and their raw moments."""

import numpy as np

from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.reports.design.figures import effect_axis
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.figure import Axis, Figure, probability_axis, size_axis
from ssr_desktop.reports.parts.formats import decimal, percent, significant, size
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.exploration.comparison import ComparedDesign, Comparison

from .overview import one_series_each, shared_effects

_COMPONENTS = {
    "power_location": "Power: location",
    "power_variation": "Power: variation",
    "size_location": "Size: location",
    "size_variation": "Size: variation",
}


def scored_effects(comparison: Comparison) -> Array:
    """Return up to six effects, from the null boundary to 1.25 times the first design's planned benefit."""
    return shared_effects(comparison, np.linspace(0, 1.25, 6))


def scores(comparison: Comparison) -> Screen:
    """Plot the scores against the true effect, relative to the largest maximum sample size of any design."""
    effects = shared_effects(comparison, np.linspace(0, 1.5, 61))
    design_scores = [compared.judged.score(effects, comparison.n_cap) for compared in comparison.designs]
    x = effect_axis(comparison.designs[0].judged, effects)
    heights = {"Conditional score": [score.total(comparison.weights) for score in design_scores]}
    heights |= {
        title: [getattr(score, name) for score in design_scores] for name, title in _COMPONENTS.items()
    }
    figures = tuple(
        Figure(title, x, Axis("1 is best", 0, 1, decimal), one_series_each(comparison, effects, y))
        for title, y in heights.items()
    )
    units = formats.words(comparison.designs[0].judged.setting.endpoint)["units"]
    figures += tuple(
        Figure(
            title,
            x,
            y,
            one_series_each(comparison, effects, [getattr(score, name) for score in design_scores]),
        )
        for name, title, y in (
            ("power_mean", "Power: conditional mean", probability_axis("Conditional power, current trend")),
            ("power_variance", "Power: conditional variance", Axis("Variance", 0, 0.25, _power_variance)),
            ("size_mean", "Size: conditional mean", size_axis(f"Total {units}", comparison.n_cap)),
            (
                "size_variance",
                "Size: conditional variance",
                size_axis(
                    "Variance of the total", 1, *(score.size_variance.max() for score in design_scores)
                ),
            ),
        )
    )
    return Screen((), figures, (score_table(comparison),), leads_with_tables=True, legend=figures[0].series)


def score_table(comparison: Comparison) -> Table:
    """Tabulate each design's score, where 1 is best, with its components averaged over `scored_effects`."""
    effects = scored_effects(comparison)
    design_scores = [compared.judged.score(effects, comparison.n_cap) for compared in comparison.designs]
    totals = np.array([score.total(comparison.weights) for score in design_scores])
    columns: Columns = {
        "Design": [c.name for c in comparison.designs],
        "Mean": cells(totals.mean(axis=1), decimal),
    }
    columns |= {
        f"At\n{significant(e)}": cells(total, decimal) for e, total in zip(effects, totals.T, strict=True)
    }
    for name, title in _COMPONENTS.items():
        columns[title.replace(" ", "\n")] = cells(
            (getattr(score, name).mean() for score in design_scores), decimal
        )
    note = (
        "Herrmann et al. (2021): the score is conditional on an interim result between the planned bounds. "
        "Components are means over these effects. Sample sizes are scored against the largest maximum sample "
        f"size of any design, {size(comparison.n_cap)}. The score jumps at the effect from which a fixed "
        "design fits within that total."
    )
    return table_of("Conditional performance score", columns, note)


def moments_table(comparison: Comparison, chosen: ComparedDesign) -> Table:
    """Tabulate one design's components by effect, with the means, targets and variances behind them."""
    effects = scored_effects(comparison)
    score = chosen.judged.score(effects, comparison.n_cap)
    columns: Columns = {
        "True\neffect": cells(effects, significant),
        "Power:\nmean": cells(score.power_mean, percent),
        "Power:\ntarget": cells(score.power_target, percent),
        "Power:\nlocation": cells(score.power_location, decimal),
        "Power:\nvariance": cells(score.power_variance, _power_variance),
        "Power:\nvariation": cells(score.power_variation, decimal),
        "Size:\nmean": cells(score.size_mean, lambda n: decimal(n, 1)),
        "Size:\ntarget": cells(score.size_target, size),
        "Size:\nlocation": cells(score.size_location, decimal),
        "Size:\nvariance": cells(score.size_variance, lambda variance: decimal(variance, 1)),
        "Size:\nvariation": cells(score.size_variation, decimal),
    }
    note = (
        "Given an interim result between the planned bounds. Power is conditional power under the current "
        "trend at the new sample size, and size is the total sample size. Location scores the mean against "
        "its target, and variation scores the variance; for both, 1 is best."
    )
    return table_of(f"Behind the score of “{chosen.name}”", columns, note)


def _power_variance(variance: float) -> str:
    return decimal(variance, 4)
