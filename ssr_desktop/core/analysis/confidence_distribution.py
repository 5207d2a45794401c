"""The p-value of a finished trial as a function of the true benefit, adjusted for the interim analysis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ssr_desktop.core.numerics.normal import Array, Numbers, Rows, clipped, probit
from ssr_desktop.core.numerics.roots import rising_roots
from ssr_desktop.core.stages.statistics import EVERY_ROW, Side, StageStatistic

from .ordering import Ordering


@dataclass(frozen=True)
class ConfidenceDistribution:
    """The p-value functions of a batch of trials, one per row. All ended at stage 1, or all continued.

    A benefit is an effect on the linear scale, measured from its null value, with better results positive.
    """

    ordering: Ordering
    first: StageStatistic
    second: StageStatistic | None = None
    c2: Array | None = None  # the critical value for the z of stage 2 alone

    @cached_property
    def z1(self) -> Array:
        return self.first()

    def p_for_claims(self, benefit: Numbers, rows: Rows = EVERY_ROW) -> Array:
        """Return the p-value against this benefit, valid whether or not a non-binding stop is obeyed."""
        return self._p(benefit, rows, Side.LOWER, self._c2_excess[rows])

    def p_for(self, side: Side, benefit: Numbers, rows: Rows = EVERY_ROW) -> Array:
        """Return the p-value behind the estimate or the upper limit, which need not agree with the test."""
        return self._p(benefit, rows, side, 0.0)

    def lower_limit(self, limits: tuple[float, float]) -> Array:
        # The search stays on the side of zero that the test chose, so that the two cannot disagree.
        rejects = bool(self.p_for_claims(0.0)[0] <= self.ordering.alpha)
        z = ndtri(self.ordering.alpha)
        side = (0.0, limits[1]) if rejects else (limits[0], 0.0)
        return rising_roots(lambda b, rows: probit(self.p_for_claims(b, rows)) - z, *self._start, side)

    def median(self, limits: tuple[float, float], tolerance: float = 1e-9) -> Array:
        return rising_roots(
            lambda b, rows: probit(self.p_for(Side.ESTIMATE, b, rows)), *self._start, limits, tolerance
        )

    def upper_limit(self, limits: tuple[float, float]) -> Array:
        z = ndtri(1 - self.ordering.alpha)
        return rising_roots(lambda b, rows: probit(self.p_for(Side.UPPER, b, rows)) - z, *self._start, limits)

    def binding_shortfall(self, benefit: Numbers, rows: Rows, side: Side) -> Array:
        """Return how far the z against this benefit lies below a binding futility bound that was passed."""
        bound = -np.inf if self.second is None else self.ordering.design.binding_futility
        return bound - side * self.first(benefit, rows, side)

    def _p(self, benefit: Numbers, rows: Rows, side: Side, c2_excess: Numbers) -> Array:
        z1, shifted1 = self.z1[rows], self.first(benefit, rows, side)
        if self.second is None:
            return ndtr(-shifted1)
        ordered_early = z1 >= self.ordering.efficacy
        usable = np.where(ordered_early, self.ordering.efficacy - 0.1, z1)
        later = self.ordering.beyond(usable, self.second(benefit, rows, side) - c2_excess, z1 - shifted1)
        return np.where(ordered_early, ndtr(-shifted1), later)

    @cached_property
    def _c2_excess(self) -> Array:
        """Return how far c2 exceeds the value that alpha requires, as it can in the conventional test."""
        if self.c2 is None:
            return np.zeros(self.z1.shape)
        boundary = self.ordering.boundary(self.z1)
        both = np.isfinite(self.c2) & np.isfinite(boundary)
        return np.subtract(self.c2, boundary, out=np.zeros(self.z1.shape), where=both)

    @property
    def _start(self) -> tuple[Array, Array]:
        stages = [statistic for statistic in (self.first, self.second) if statistic]
        information = np.sum([statistic.se**-2 for statistic in stages], axis=0)
        # A stage with no event in an arm has no finite estimate of its own.
        near = [
            clipped(p.benefit, *(self.first.benefit + side * 50 * p.se for side in (-1, 1))) for p in stages
        ]
        weighted = [benefit / p.se**2 for benefit, p in zip(near, stages, strict=True)]
        return np.sum(weighted, axis=0) / information, information**-0.5
