"""One hypothesis's group sequential test, at whichever significance level the graph gives it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ssr_desktop.core.designs.efficacy_bounds import ZValues, alpha_spent_by, spend_alpha
from ssr_desktop.core.designs.spending import STATED
from ssr_desktop.core.designs.stopping import Stopping
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.numerics.normal import tail, z_of_tail
from ssr_desktop.core.numerics.roots import first_reaching

# A sequential p-value is sought between these significance levels. Above the higher one it counts as 1.
_LOWEST_LEVEL, _HIGHEST_LEVEL = 1e-9, 0.99


@dataclass(frozen=True)
class LocalTest:
    """The inverse normal test of one hypothesis (Maurer and Bretz 2013).

    A named family of bounds is solved again at each significance level. Bounds that are given as z values or
    as stated spending keep the proportions in which they spend the trial's whole `alpha`.
    """

    stopping: Stopping  # without futility bounds, which never bind here
    fractions: ZValues  # each interim look's cumulative share of the squared weights
    alpha: float  # the trial's, one-sided
    _solved: dict[float, ZValues] = field(default_factory=dict, init=False, repr=False, compare=False)

    def bounds(self, level: float) -> ZValues:
        """Return the bound on the combined z at each interim look and at the end, for a one-sided level."""
        if level not in self._solved:
            self._solved[level] = self._solve(level)
        return self._solved[level]

    def p_value(self, z_by_analysis: Mapping[int, float]) -> float:
        """Return the lowest significance level at which any of these combined z values reaches its bound.

        The keys are indices into `bounds`.
        """
        return min((self._repeated_p_value(index, z) for index, z in z_by_analysis.items()), default=1.0)

    def _solve(self, level: float) -> ZValues:
        no_bounds = (math.inf,) * len(self.fractions)
        if level <= 0:
            return *no_bounds, math.inf
        if self.stopping.efficacy == "none" or not self.fractions:
            return *no_bounds, z_of_tail(level)
        no_futility = (-math.inf,) * len(self.fractions)
        efficacy, final = spend_alpha(self._stopping_at(level), level, self.fractions, no_futility)
        return *efficacy, final

    def _stopping_at(self, level: float) -> Stopping:
        efficacy = self.stopping.efficacy
        if level == self.alpha or (isinstance(efficacy, str) and efficacy != STATED):
            return self.stopping
        spent = alpha_spent_by(self.fractions, self.bounds(self.alpha)[:-1])
        scaled = tuple(amount * level / self.alpha for amount in spent)
        return replace(self.stopping, efficacy=STATED, efficacy_parameter=scaled)

    def _repeated_p_value(self, index: int, z: float) -> float:
        if math.isinf(self.bounds(self.alpha)[index]):
            return 1.0
        if all(map(math.isinf, self.bounds(self.alpha)[:-1])):
            return tail(z)

        def bound_at(z_level: float) -> float:
            try:
                return self._solve(tail(z_level))[index]
            except InputError:  # near a level of 1 the looks may leave nothing for the final test
                return self.bounds(0.5)[index]

        # The search runs over the level's normal quantile, on which a bound depends almost linearly.
        root = first_reaching(bound_at, z, z_of_tail(_HIGHEST_LEVEL), z_of_tail(_LOWEST_LEVEL), 1e-8)
        return max(tail(root), _LOWEST_LEVEL)
