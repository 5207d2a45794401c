"""An optimal design's c2, as the few numbers that define it."""

import math
from collections.abc import Sequence

import numpy as np

from ssr_desktop.core.numerics.curve import Curve, joined
from ssr_desktop.core.numerics.normal import Array


class SketchedC2(Curve):
    """The z2 at which the pooled z reaches a critical value that varies with z1, plus a shift.

    The critical value comes in pieces that meet at the joints. `size` is the sketch's unrounded sample size.
    """

    def __init__(
        self, n1: float, size: Curve, joints: Array, critical: Sequence[Curve], shift: float
    ) -> None:
        pooled = joined(critical, list(joints))

        def function(z1: Array) -> Array:
            n = size(z1)
            return (pooled(z1) * np.sqrt(n) - math.sqrt(n1) * z1) / np.sqrt(n - n1) + shift

        super().__init__(function, pooled.breaks)
        self.n1, self.size, self.joints, self.critical, self.shift = n1, size, joints, critical, shift
