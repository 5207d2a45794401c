"""The independent increment that later data add to a cumulative statistic."""

import numpy as np

from ssr_desktop.core.numerics.normal import Array, Numbers, Rows, clipped
from ssr_desktop.core.numerics.roots import rising_roots

from .statistics import Side, StageStatistic


def increment(z1: Numbers, n1: Numbers, z: Numbers, n: Numbers) -> Array:
    """Return the z of the later data that leads from z1 to the cumulative z.

    `n1` and `n` are the information behind z1 and z, in any one unit: patients, events or inverse variances.
    """
    return (z * np.sqrt(n) - z1 * np.sqrt(n1)) / np.sqrt(n - n1)


def increment_statistic(
    earlier: StageStatistic,
    earlier_information: Array,
    cumulative: StageStatistic,
    information: Array,
    benefit_limits: tuple[float, float] = (-700, 700),
) -> StageStatistic:
    """Return the increment as a statistic against any true benefit. Each array has one row for each trial."""
    z1, z = earlier(), cumulative()
    added = increment(z1, earlier_information, z, information)
    root_share = np.sqrt(1 - earlier_information / information)

    def statistic(true: Numbers, rows: Rows, side: Side) -> Array:
        moved = cumulative(true, rows, side) - z[rows]
        earlier_moved = earlier(true, rows, side) - z1[rows]
        shift = increment(earlier_moved, earlier_information[rows], moved, information[rows])
        # After few new events that difference is mostly noise. Limit it by their share of the information.
        limits = moved * root_share[rows] / 2, moved * root_share[rows] * 2
        return added[rows] + clipped(shift, np.minimum(*limits), np.maximum(*limits))

    scale = cumulative.se / root_share
    benefit = rising_roots(
        lambda b, rows: -statistic(b, rows, Side.ESTIMATE), added * scale, scale, benefit_limits
    )
    step, every = 1e-4 * scale, slice(None)
    around = [statistic(cumulative.benefit + side * step, every, Side.ESTIMATE) for side in (-1, 1)]
    se = 2 * step / np.maximum(around[0] - around[1], step / scale)
    return StageStatistic(benefit, se, statistic)
