"""Recalculation for a reason that the plan did not foresee (Kunzmann et al. 2020, section 5)."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import scipy

from ssr_desktop.core.designs.design import Design, Sizing, Zone
from ssr_desktop.core.designs.pooled_tests import ConditionalError
from ssr_desktop.core.endpoints.priors import Prior
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.curve import constant
from ssr_desktop.core.numerics.normal import Array, Numbers
from ssr_desktop.core.numerics.roots import first_reaching
from ssr_desktop.core.numerics.rounding import round_up

from .conditional_error import ConditionalErrorAtLook


class Method(StrEnum):
    """How to recalculate: keep the predictive power, or trade it against patients at the design's rate."""

    NOT_WORSE = "not_worse"
    LAGRANGE = "lagrange"


@dataclass(frozen=True)
class Recalculation:
    """The new total, not capped by `n_max`, and its predictive power under the revised prior."""

    n: float
    predictive_power: float


def recalculated(
    error_at_look: ConditionalErrorAtLook, revised: Prior, method: Method, block: int | None
) -> Recalculation:
    """Return the new sample size under a revised prior on the drift, keeping the conditional error."""
    old, new = _PredictivePower(error_at_look, error_at_look.prior), _PredictivePower(error_at_look, revised)
    if revised == error_at_look.prior and error_at_look.n:
        return Recalculation(error_at_look.n, error_at_look.predictive_power)
    if method is Method.NOT_WORSE:
        n2 = new.smallest_n2(error_at_look.predictive_power)
    else:
        n2_old = (
            error_at_look.n - error_at_look.n1
            if error_at_look.n
            else old.smallest_n2(error_at_look.predictive_power)
        )
        n2 = n2_old if revised == error_at_look.prior else new.cheapest_n2(old.patients_per_power(n2_old))
    n = max(round_up(error_at_look.n1 + n2, block), round_up(error_at_look.n1 + 1, block) if block else 0)
    return Recalculation(n, float(new.power(n - error_at_look.n1)))


def design_without_stops(n1: float, n: float, test: ConditionalError) -> Design:
    """Return the design left after an unplanned recalculation: one sample size and its critical value."""
    sizing = Sizing(constant(n), (Zone("recalculated", -math.inf, math.inf),))
    return Design(n1, -math.inf, math.inf, sizing, test, False, lambda *_, **__: sizing, n)


def predictive_power(error_at_look: ConditionalErrorAtLook, prior: Prior, n: float) -> float:
    """Return the predictive power at a total of n, given a positive effect. The prior is on the drift."""
    return float(_PredictivePower(error_at_look, prior).power(n - error_at_look.n1))


class _PredictivePower:
    """Predictive power as a function of the sample size of stage 2."""

    def __init__(self, error_at_look: ConditionalErrorAtLook, prior: Prior) -> None:
        self._look, self._others = error_at_look, error_at_look.others.without_futility()
        root_n1 = self._others.root_information(error_at_look.n1)
        self._posterior = prior.positive().posterior(error_at_look.z1 / root_n1, 1 / root_n1)
        self._limits = math.log(1e-6 * error_at_look.n1), math.log(LARGEST_SIZE - error_at_look.n1)

    def power(self, n2: Numbers) -> Array:
        if self._others.later:
            return self._others.rejection_under(self._posterior, self._look.z1, np.sqrt(n2))
        return self._posterior.chance(np.sqrt(n2), self._look.c2)

    def smallest_n2(self, power: float) -> float:
        log_n2 = first_reaching(lambda x: self.power(math.exp(x)), min(power, 1 - 1e-12), *self._limits)
        if log_n2 == math.inf:
            raise refuse(
                "method",
                f"Under the revised prior no total up to {LARGEST_SIZE:,} keeps the predictive power. "
                "The lagrange method trades some of it for a smaller sample size.",
            )
        return math.exp(max(log_n2, self._limits[0]))

    def patients_per_power(self, n2: float) -> float:
        gain = float(self.power(n2 * (1 + 1e-4)) - self.power(n2 * (1 - 1e-4)))
        if gain < 1e-13:
            raise refuse(
                "method",
                "More patients would not change the planned trial's predictive power, so the lagrange method "
                "cannot trade one against the other. Use not_worse.",
            )
        return 2e-4 * n2 / gain

    def cheapest_n2(self, price: float) -> float:
        """Minimise n2 - price * power. A second local minimum may lie near n2 = 0, so each is tried."""

        def cost(log_n2: Numbers) -> Array:
            return np.exp(log_n2) - price * self.power(np.exp(log_n2))

        grid = np.linspace(*self._limits, 241)
        costs = np.concatenate([[np.inf], cost(grid), [np.inf]])
        valleys = np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
        spans = (grid[np.clip([i - 1, i + 1], 0, grid.size - 1)] for i in valleys)
        minima = [
            scipy.optimize.minimize_scalar(cost, bounds=span, method="bounded", options={"xatol": 1e-8})
            for span in spans
        ]
        return math.exp(min(minima, key=lambda result: result.fun).x)
