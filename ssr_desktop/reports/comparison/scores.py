"""The conditional performance score of each design, with its four components."""

import numpy as np

from ...core.normal import Array
from ...study.comparison import Comparison
from ..design_figures import effect_axis
from ..figure import Axis, Figure
from ..formats import decimal, significant, size
from ..screen import Screen
from ..table import Columns, Table, cells, table_of
from .overview import one_series_each, shared_effects

_COMPONENTS = {
    "power_location": "Power: location",
    "power_variation": "Power: variation",
    "size_location": "Size: location",
    "size_variation": "Size: variation",
}


def scored_effects(comparison: Comparison) -> Array:
    return shared_effects(comparison, np.linspace(0, 1.25, 6))


def scores(comparison: Comparison) -> Screen:
    effects = shared_effects(comparison, np.linspace(0, 1.5, 61))
    found = [compared.judged.score(effects, comparison.n_cap) for compared in comparison.designs]
    x = effect_axis(comparison.designs[0].judged, effects)
    heights = {"Conditional score": [score.total(comparison.weights) for score in found]}
    heights |= {title: [getattr(score, name) for score in found] for name, title in _COMPONENTS.items()}
    figures = tuple(
        Figure(title, x, Axis("1 is best", 0, 1, decimal), one_series_each(comparison, effects, y))
        for title, y in heights.items()
    )
    return Screen((), figures, (score_table(comparison),), leads_with_tables=True, legend=figures[0].series)


def score_table(comparison: Comparison) -> Table:
    effects = scored_effects(comparison)
    found = [compared.judged.score(effects, comparison.n_cap) for compared in comparison.designs]
    totals = np.array([score.total(comparison.weights) for score in found])
    columns: Columns = {
        "Design": [c.name for c in comparison.designs],
        "Mean": cells(totals.mean(axis=1), decimal),
    }
    columns |= {
        f"At\n{significant(e)}": cells(total, decimal) for e, total in zip(effects, totals.T, strict=True)
    }
    for name, title in _COMPONENTS.items():
        columns[title.replace(" ", "\n")] = cells((getattr(score, name).mean() for score in found), decimal)
    note = (
        "Herrmann et al. (2021): the rule given that the trial passes its planned bounds. Components are "
        "means over these effects. Sizes are held against the greatest total of all designs, "
        f"{size(comparison.n_cap)}. The score jumps at the effect from which a fixed design fits within "
        "that total."
    )
    return table_of("Conditional performance score", columns, note)
