"""The family of reverse LSW designs, as a table and plots to pick from."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from ..study.use_cases import SolvedPlan
from . import formats
from .figure import Axis, Figure, Series, axis_around, level_line, size_axis
from .formats import decimal, p_value, percent, size
from .screen import Screen
from .table import Columns, cells, table_of


def family_screen(members: Sequence[SolvedPlan]) -> Screen:
    futility, efficacy, n1, expected, greatest = np.array(
        [
            (m.design.futility, m.design.efficacy, m.design.n1, m.overall.expected_n, m.size_range[1])
            for m in members
        ]
    ).T
    columns: Columns = {
        "Futility\nbound, z": cells(futility, decimal),
        "As p": cells(ndtr(-futility), p_value),
        "Efficacy\nbound, z": cells(efficacy, decimal),
        "As p ": cells(ndtr(-efficacy), p_value),
        "Stage 1": cells(n1, size),
        "Expected\ntotal": cells(expected, size),
        "Greatest\ntotal": cells(greatest, size),
        "Power": cells((member.overall.power for member in members), percent),
    }
    note = "Each has the conventional critical value, the level alpha and the target power."
    setting, x = (
        members[0].setting,
        Axis("Futility bound, z", futility[0] - 0.05, futility[-1] + 0.05, decimal),
    )
    sizes = Series("Expected total", futility, expected), Series("Stage 1", futility, n1, style=1)
    y = size_axis(formats.words(setting.endpoint)["Units"], *expected, setting.fixed_size)
    bound = (Series("Efficacy bound", futility, efficacy),)
    figures = (
        Figure("Sizes", x, y, (*sizes, level_line("Fixed design", x, setting.fixed_size))),
        Figure("Efficacy bound", x, axis_around("z", bound, decimal), bound),
    )
    return Screen(
        (), figures, (table_of("The family of reverse designs", columns, note),), leads_with_tables=True
    )
