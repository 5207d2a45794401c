"""The sizes that maximise the mean conditional score of Herrmann et al. (2021) over some effects."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..conditional_power import conditional_power
from ..curve import Curve
from ..design import Sizing, Zone
from ..errors import refuse
from ..normal import Array, density
from ..progress import checkpoint
from ..quadrature import mesh_along
from ..score import Weights, score_of
from ..zones import shares
from .planned_trial import PlannedTrial
from .rule import Look

_KNOTS = 21


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Straight lines in the root of stage 2's planned size, between knots in z1."""

    planned: PlannedTrial
    knots: Array
    root_n2: Array
    n_min: float
    n_max: float

    def limits(self, look: Look) -> tuple[float, float]:
        return min(self.n_min if self.n_min > look.n1 else look.least_size, self.n_max), self.n_max

    def sizing(self, look: Look) -> Sizing:
        def size(z1: Array) -> Array:
            return np.clip(
                self.planned.look.n1 + np.interp(z1, self.knots, self.root_n2) ** 2, *self.limits(look)
            )

        return Sizing(Curve(size, self.knots), (Zone("recalculated", -math.inf, math.inf),))


def best_score_rule(
    planned: PlannedTrial, limits: tuple[float, float], drifts: Array, weights: Weights
) -> Tabulated:
    """The score has several peaks, so the search climbs from several shapes and keeps the highest."""
    score = _MeanScore(planned, limits, drifts, weights)
    levels = [np.full(_KNOTS, level) for level in np.linspace(0, 1, 41)]
    level, ramp = min(levels, key=lambda shape: score.loss(shape)[0]), np.linspace(0, 1, _KNOTS)
    shapes = [level]
    for start in (level + 0.05 * (ramp - 0.5), level - 0.05 * (ramp - 0.5), ramp, 1 - ramp, 0.1 * ramp):
        options = {"maxiter": 120, "ftol": 1e-9}
        shapes.append(
            scipy.optimize.minimize(
                score.loss, start.clip(0, 1), jac=True, bounds=[(0, 1)] * _KNOTS, options=options
            ).x
        )
    # A curve must gain something visible over one size for all.
    best = min(shapes, key=lambda shape: score.loss(shape)[0] - 1e-6 * (shape is level))
    return Tabulated(planned, score.knots, score.root_n2(best), *limits)


class _MeanScore:
    def __init__(
        self, planned: PlannedTrial, limits: tuple[float, float], drifts: Array, weights: Weights
    ) -> None:
        look = self._look = planned.look
        self._drifts, self._weights, self._n_max = drifts, weights, limits[1]
        self._least, self._greatest = np.sqrt(np.array(limits) - look.n1)
        means = drifts * math.sqrt(look.n1)
        lower, upper = (
            max(look.futility, means.min() - 3),
            min(look.efficacy, max(means.max(), look.futility) + 3),
        )
        self.knots = np.linspace(min(lower, upper - 0.1), upper, _KNOTS)
        pieces = Curve(lambda z1: np.full(z1.shape, limits[1]), self.knots)
        mesh = mesh_along(look.n1, pieces, planned.test.c2(), look.futility, look.efficacy)
        self._mesh = mesh = mesh.between(min(means.min(), upper) - 6, max(means.max(), lower) + 6)
        self._shares = np.array([shares(mesh, mean, look.futility, look.efficacy) for mean in means])
        if np.isnan(self._shares).any():
            raise refuse(
                "design.rule.effect_to", "At an end of this range the trial all but always stops. Narrow it."
            )
        self._hats = np.array([np.interp(mesh.z1, self.knots, unit) for unit in np.eye(_KNOTS)])

    def root_n2(self, shape: Array) -> Array:
        return self._least + (self._greatest - self._least) * shape

    def loss(self, shape: Array) -> tuple[float, Array]:
        checkpoint()
        root_n2, trend = self.root_n2(shape) @ self._hats, self._mesh.z1 / math.sqrt(self._look.n1)
        power = conditional_power(trend, root_n2**2, self._mesh.c2)
        rise = trend * density(trend * root_n2 - self._mesh.c2)
        moments = np.array([power, power**2, root_n2**2, root_n2**4]) @ self._shares.T
        steps = 1e-9 * np.abs(moments) + 1e-15
        moves = np.concatenate([np.zeros((1, 4)), np.eye(4), -np.eye(4)]).T[:, :, None] * steps[:, None]
        limits = self._look.n1, self._n_max
        totals = score_of(self._look.setting, moments[:, None] + moves, self._drifts, limits).total(
            self._weights
        )
        by_node = (totals[1:5] - totals[5:]) / (2 * steps) @ self._shares / self._drifts.size
        slope = (by_node * np.array([rise, 2 * power * rise, 2 * root_n2, 4 * root_n2**3])).sum(axis=0)
        return -float(totals[0].mean()), -(self._greatest - self._least) * self._hats @ slope
