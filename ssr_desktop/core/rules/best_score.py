"""The sample sizes that maximise the mean conditional score of Herrmann et al. (2021) over some effects."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.characteristics.conditional_score import Weights, score_from_moments, targets
from ssr_desktop.core.characteristics.zones import shares
from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.curve import Z_LIMIT, Curve
from ssr_desktop.core.numerics.newton import minimised
from ssr_desktop.core.numerics.normal import Array, clipped, density
from ssr_desktop.core.numerics.quadrature import mesh_along
from ssr_desktop.core.numerics.settling import settled
from ssr_desktop.core.progress import checkpoint

from .planned_trial import PlannedTrial
from .rule import Look

_KNOTS, _SHAPE_DECIMALS = 21, 4
# The score has corners where a mean meets its target or a variance is zero. Each climb rounds them less.
_SOFTNESSES = (1e-2, 1e-3, 1e-4)
_STRIDE, _STEPS = 0.2, 60
_NUDGE = 0.005
# The penalty on roughness. It sets the shape where almost no trial arrives.
_TIE_BREAK = 1e-6


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A rule in which the square root of stage 2's planned sample size is linear between knots in z1."""

    planned: PlannedTrial
    knots: Array
    root_n2: Array
    n_min: float
    n_max: float

    def limits(self, look: Look) -> tuple[float, float]:
        minimum = self.n_min if self.n_min > look.n1 else look.smallest_total
        return min(max(minimum, look.committed), self.n_max), self.n_max

    def sizing(self, look: Look) -> Sizing:
        def size(z1: Array) -> Array:
            return np.clip(
                self.planned.look.n1 + np.interp(z1, self.knots, self.root_n2) ** 2, *self.limits(look)
            )

        return Sizing(Curve(size, self.knots), (Zone("recalculated", -math.inf, math.inf),))


def best_score_rule(
    planned: PlannedTrial, limits: tuple[float, float], drifts: Array, weights: Weights
) -> Tabulated:
    """Return the rule with the best mean score. It has several peaks, so several starts are tried."""
    score = _MeanScore(planned, limits, drifts, weights)
    ramp = np.linspace(0, 1, _KNOTS)
    flat = score.first_best([np.full(_KNOTS, height) for height in settled(np.linspace(0, 1, 41))], 1e-7)
    peaks: dict[bytes, Array] = {}
    for start in (flat + 0.05 * (ramp - 0.5), flat - 0.05 * (ramp - 0.5), ramp, 1 - ramp, 0.1 * ramp):
        peak = _climb(score, start, _SOFTNESSES[0])
        peaks[peak.tobytes()] = peak
    shapes = list(peaks.values())
    for softness in _SOFTNESSES[1:]:
        shapes = [_climb(score, shape, softness) for shape in shapes]
    # A curve is preferred to a constant sample size only if it scores noticeably better.
    best = score.first_best([flat, *shapes], 1e-6)
    return Tabulated(planned, score.knots, score.root_n2(best), *limits)


def _climb(score: "_MeanScore", start: Array, softness: float) -> Array:
    """Climb to a local maximum. Stopping short is harmless: any shape is valid, and is scored exactly."""
    shape, _ = minimised(_SoftLoss(score, softness), start.clip(0, 1), np.zeros(2 * _KNOTS), _STRIDE, _STEPS)
    return settled(shape.clip(0, 1), _SHAPE_DECIMALS)


class _MeanScore:
    """The mean score of a shape: the root of n2 at each knot, scaled from 0 (minimum) to 1 (maximum)."""

    def __init__(
        self, planned: PlannedTrial, limits: tuple[float, float], drifts: Array, weights: Weights
    ) -> None:
        look = self._look = planned.look
        self._drifts, self._weights, self._n_max = drifts, weights, limits[1]
        self._min_root_n2, self._max_root_n2 = np.sqrt(np.array(limits) - look.n1)
        root_n1, zone = math.sqrt(look.information), (look.futility, look.efficacy)
        means, self._power = drifts * root_n1, planned.power_curve(look, PowerBasis.OBSERVED)
        lower = max(look.futility, means.min() - 3)
        upper = min(look.efficacy, max(means.max(), look.futility) + 3)
        self.knots = settled(np.linspace(min(lower, upper - 0.1), upper, _KNOTS))
        pieces = Curve(lambda z1: np.full(z1.shape, limits[1]), self.knots)
        mesh = mesh_along(look.n1, pieces, planned.test.c2(), *zone, look.others.sharpness)
        self._mesh = mesh = mesh.between(min(means.min(), upper) - 6, max(means.max(), lower) + 6)
        self.shares = np.array([shares(mesh, look.others, look.n1, drift, zone) for drift in drifts])
        if np.isnan(self.shares).any():
            raise refuse(
                "design.rule.effect_to", "At an end of this range the trial almost always stops. Narrow it."
            )
        self.hats = np.array([np.interp(mesh.z1, self.knots, unit) for unit in np.eye(_KNOTS)])
        self._trend, self._max_n2 = mesh.z1 / root_n1, limits[1] - look.n1
        power, n = targets(look.setting, drifts, (look.n1, limits[1]))
        self.targets = np.array([power, (n - look.n1) / self._max_n2])
        # The cost of a unit of distance from the target, and of SD, by outcome. See `score_from_moments`.
        outcome_weights = np.array([[weights.power], [1 - weights.power]]) / drifts.size
        self.per_miss = weights.location * outcome_weights / np.array([[1 - look.setting.alpha], [1]])
        self.per_sd = 2 * (1 - weights.location) * outcome_weights

    def root_n2(self, shape: Array) -> Array:
        return self._min_root_n2 + (self._max_root_n2 - self._min_root_n2) * shape

    def outcomes(self, shape: Array) -> Array:
        """Return, by node, conditional power under the current trend and n2 as a share of its maximum."""
        n2 = (self.root_n2(shape) @ self.hats) ** 2
        return np.array([self._power.power(self._mesh.z1, self._look.n1 + n2), n2 / self._max_n2])

    def outcome_derivatives(self, shape: Array) -> tuple[Array, Array]:
        root_n2, span = self.root_n2(shape) @ self.hats, self._max_root_n2 - self._min_root_n2
        z = clipped(self._trend * root_n2 - self._mesh.c2, -Z_LIMIT, Z_LIMIT)
        rise = self._trend * density(z)
        bend = -z * self._trend * rise
        if self._look.others.later:
            # With later looks there is no closed form, so take differences in the mean of the later z.
            means = self._trend * root_n2 + np.array([[-_NUDGE], [0.0], [_NUDGE]])
            less, same, more = self._look.others.without_futility().rejection(self._mesh.z1, means)
            rise = self._trend * (more - less) / (2 * _NUDGE)
            bend = self._trend**2 * (more - 2 * same + less) / _NUDGE**2
        bends = np.array([bend, np.full(z.shape, 2 / self._max_n2)])
        return span * np.array([rise, 2 * root_n2 / self._max_n2]), span**2 * bends

    def first_best(self, shapes: list[Array], tie: float) -> Array:
        scores = np.array([self._mean_score(shape) for shape in shapes])
        return shapes[np.argmax(scores >= scores.max() - tie)]

    def _mean_score(self, shape: Array) -> float:
        checkpoint()
        power, share = self.outcomes(shape)
        n2 = share * self._max_n2
        moments = np.array([power, power**2, n2, n2**2]) @ self.shares.T
        score = score_from_moments(self._look.setting, moments, self._drifts, (self._look.n1, self._n_max))
        return float(score.total(self._weights).mean())


class _SoftLoss:
    """A `newton.Problem`: 1 less the mean score, its corners rounded off, with each knot between 0 and 1."""

    def __init__(self, score: _MeanScore, softness: float) -> None:
        self._score, self._softness = score, softness
        rises = np.diff(np.eye(_KNOTS), axis=0)
        self._roughness = 2 * _TIE_BREAK * rises.T @ rises

    def values(self, shape: Array) -> Array:
        _, _, distance, sd = self._parts(shape)
        loss = np.sum(self._score.per_miss * np.minimum(distance, 1) + self._score.per_sd * sd)
        return np.concatenate([[loss + shape @ self._roughness @ shape / 2], shape, 1 - shape])

    def derivatives(self, shape: Array) -> tuple[Array, Callable[[Array], Array]]:
        score, hats = self._score, self._score.hats
        centred, miss, distance, sd = self._parts(shape)
        rise, bend = (part[:, None] for part in score.outcome_derivatives(shape))
        per_distance, per_variance = score.per_miss * (distance < 1) / distance, score.per_sd / sd
        # By outcome, effect and node: the loss for each unit more of the outcome.
        price = score.shares * ((per_distance * miss)[..., None] + per_variance[..., None] * centred)
        by_node = (price * bend + per_variance[..., None] * score.shares * rise**2).sum(axis=(0, 1))
        curvature = hats * by_node @ hats.T + self._roughness
        for moved, weight in (
            (rise, per_distance * (self._softness / distance) ** 2 - per_variance),
            (rise * centred, -per_variance / sd**2),
        ):
            slopes = (score.shares * moved).reshape(weight.size, -1) @ hats.T
            curvature += slopes.T * weight.ravel() @ slopes
        slope = hats @ (price * rise).sum(axis=(0, 1)) + self._roughness @ shape
        return np.vstack([slope, np.eye(_KNOTS), -np.eye(_KNOTS)]), lambda _: curvature

    def _parts(self, shape: Array) -> tuple[Array, Array, Array, Array]:
        """Return by outcome and effect: centred values, mean less target, and smoothed distance and SD."""
        outcomes, shares = self._score.outcomes(shape), self._score.shares
        mean = outcomes @ shares.T
        centred, miss = outcomes[:, None] - mean[..., None], mean - self._score.targets
        variance = (shares * centred**2).sum(axis=-1)
        return centred, miss, np.hypot(miss, self._softness), np.sqrt(variance + self._softness**2)
