"""Normal outcomes, drawn as each stage's means and sum of squares, which is exact."""

from dataclasses import dataclass

import numpy as np

from ..endpoints import NormalEndpoint
from ..normal import Array
from ..pivots import Pivot, normal_pivot, t_pivot
from .trials import Chosen, Ended, arm_sizes


@dataclass(frozen=True)
class _Draw:
    sizes: Array  # by arm and trial
    means: Array
    squares: Array

    @property
    def freedom(self) -> Array:
        # A stage too small for a t test is given one degree of freedom.
        return np.maximum(self.sizes.sum(axis=0) - len(self.sizes), 1.0)


class MeansTrials:
    def __init__(
        self,
        random: np.random.Generator,
        endpoint: NormalEndpoint,
        truth: tuple[float, float],
        plugs_in: bool,
        n1: float,
        runs: int,
    ) -> None:
        """`truth` is the effect and the SD. With `plugs_in`, each t statistic is taken for a z."""
        self._random, self._endpoint, self._truth, self._plugs_in = random, endpoint, truth, plugs_in
        self.n1, self._first = n1, self._draw(np.full(runs, n1))
        self.first = self._pivot(self._first)

    def go_on(self, rows: Chosen, n: Array) -> Ended:
        first, second = self._first, self._draw(n - self.n1)
        sizes1, means1 = first.sizes[:, rows], first.means[:, rows]
        sizes = sizes1 + second.sizes
        means = (sizes1 * means1 + second.sizes * second.means) / sizes
        between = (sizes1 * second.sizes / sizes * (means1 - second.means) ** 2).sum(axis=0)
        pooled = _Draw(sizes, means, first.squares[rows] + second.squares + between)
        return Ended(self._pivot(second), self._pivot(pooled), n)

    def totals(self) -> dict[str, float]:
        return {}

    def _draw(self, n: Array) -> _Draw:
        effect, sd = self._truth
        sizes = np.array(arm_sizes(self._endpoint, n, are_whole=False))
        means = self._random.standard_normal(sizes.shape) * sd / np.sqrt(sizes)
        means[0] += effect
        draw = _Draw(sizes, means, np.zeros(n.shape))
        if self._endpoint.variance_known and not self._plugs_in:
            return draw
        return _Draw(sizes, means, sd**2 * self._random.chisquare(draw.freedom))

    def _pivot(self, draw: _Draw) -> Pivot:
        benefit = self._endpoint.benefit(draw.means[0] - draw.means[1:].sum(axis=0))
        spread = np.sqrt((1 / draw.sizes).sum(axis=0))
        if self._endpoint.variance_known and not self._plugs_in:
            return normal_pivot(benefit, self._endpoint.sd * spread)
        se = spread * np.sqrt(draw.squares / draw.freedom)
        return normal_pivot(benefit, se) if self._plugs_in else t_pivot(benefit, se, draw.freedom)
