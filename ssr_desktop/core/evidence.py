"""What the data of a finished trial say about each possible benefit, allowing for the interim analysis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from .normal import Array, Numbers, Rows, probit
from .ordering import Ordering
from .pivots import EVERY_ROW, Pivot
from .roots import rising_roots


@dataclass(frozen=True)
class Evidence:
    """Rows are trials. All ended at stage 1, or all went on from the same side of the futility bound."""

    ordering: Ordering
    first: Pivot
    second: Pivot | None = None
    c2: Array | None = None  # the critical value that the test used

    @cached_property
    def z1(self) -> Array:
        return self.first()

    def p_for_claims(self, benefit: Numbers, rows: Rows = EVERY_ROW) -> Array:
        """The p-value against this benefit. It holds whether or not a non-binding stop would be obeyed."""
        return self._p(benefit, rows, self.ordering.design.binding_futility, self._handicap[rows])

    def p_as_run(self, benefit: Numbers, rows: Rows = EVERY_ROW) -> Array:
        """The same for a committee that obeys the futility bound, unless this one has overruled it.

        Leaving the stop out here, as is common, would make the upper limit miss too often.
        """
        design = self.ordering.design
        obeyed = self.z1.min() >= design.futility
        return self._p(benefit, rows, design.futility if obeyed else design.binding_futility, 0.0)

    def lower_limit(self, limits: tuple[float, float]) -> Array:
        # Searched on the side of zero that the test chose, so that the two cannot disagree.
        rejects = bool(self.p_for_claims(0.0)[0] <= self.ordering.alpha)
        z = ndtri(self.ordering.alpha)
        side = (0.0, limits[1]) if rejects else (limits[0], 0.0)
        return rising_roots(lambda b, rows: probit(self.p_for_claims(b, rows)) - z, *self._start, side)

    def benefit_at(self, p: float, limits: tuple[float, float], tolerance: float = 1e-9) -> Array:
        """One half gives the median-unbiased estimate, and 1 - alpha the upper limit."""
        return rising_roots(
            lambda b, rows: probit(self.p_as_run(b, rows)) - ndtri(p), *self._start, limits, tolerance
        )

    def _p(self, benefit: Numbers, rows: Rows, futility: float, handicap: Numbers) -> Array:
        z1, pivot1 = self.z1[rows], self.first(benefit, rows)
        if self.second is None:
            return ndtr(-pivot1)
        ordered_early = z1 >= self.ordering.efficacy
        usable = np.where(ordered_early, self.ordering.efficacy - 0.1, z1)
        later = self.ordering.beyond(usable, self.second(benefit, rows) - handicap, z1 - pivot1, futility)
        return np.where(ordered_early, ndtr(-pivot1), later)

    @cached_property
    def _handicap(self) -> Array:
        """How much more than alpha requires the test asked of stage 2. The conventional test does."""
        if self.c2 is None:
            return np.zeros(self.z1.shape)
        boundary = self.ordering.boundary(self.z1)
        both = np.isfinite(self.c2) & np.isfinite(boundary)
        return np.subtract(self.c2, boundary, out=np.zeros(self.z1.shape), where=both)

    @property
    def _start(self) -> tuple[Array, Array]:
        stages = [pivot for pivot in (self.first, self.second) if pivot]
        information = np.sum([pivot.se**-2 for pivot in stages], axis=0)
        return np.sum([p.benefit / p.se**2 for p in stages], axis=0) / information, information**-0.5
