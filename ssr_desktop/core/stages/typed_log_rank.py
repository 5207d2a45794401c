"""A log-rank z that is given together with Cox's hazard ratio and its standard error."""

from dataclasses import replace

import numpy as np

from ssr_desktop.core.numerics.normal import Array, Numbers, Rows

from .stage import Stage
from .statistics import Side


def with_log_rank_z(cox: Stage, z: float) -> Stage:
    """Test a stage by exactly this z, positive in favour of treatment, and keep its estimate.

    Wald's statistic is adjusted to pass through z at the null, so that the confidence limits agree with the
    test. The adjustment grows with the square of the distance from the estimate, as the difference between a
    score statistic and Wald's does.
    """
    wald, gap = cox.statistic, z - cox.z
    # Over a shorter stretch of Wald's z, the bend could keep the statistic from falling throughout.
    stretch = np.copysign(max(abs(cox.z), 1.0, 3 * abs(gap)), cox.z)

    def statistic(true: Numbers, rows: Rows, side: Side) -> Array:
        if side is Side.ESTIMATE:
            return wald(true, rows)
        moved = wald(true, rows) - cox.z
        return np.asarray(z + moved - gap * (1 - np.clip(1 + moved / stretch, 0, 1) ** 2))

    method = "log-rank test as given, with Cox's hazard ratio"
    return replace(cox, statistic=replace(wald, z=statistic), method=method)
