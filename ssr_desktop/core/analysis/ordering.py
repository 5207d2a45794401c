"""The stage-wise ordering: an earlier rejection is the more extreme, then a design's own test decides.

Stage 2 enters only through its z at the true effect, which is standard normal whatever its sample size.
That keeps p-values, confidence intervals and the median exact when the sample size adapts.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from ssr_desktop.core.designs.combination_tests import FisherProduct, InverseNormal
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.pooled_tests import Conventional
from ssr_desktop.core.numerics.curve import Z_LIMIT, Curve, constant
from ssr_desktop.core.numerics.normal import Array, Numbers, clipped, density, log_mass
from ssr_desktop.core.numerics.quadrature import Mesh, mesh_along
from ssr_desktop.core.numerics.roots import first_reaching
from ssr_desktop.core.progress import checkpoint

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class Ordering(ABC):
    """A ranking of a trial's possible results, which gives the probability of one at least as extreme."""

    design: Design
    alpha: float

    @property
    def efficacy(self) -> float:
        """Return the z1 from which stage 1 alone ranks a result. Curves end at `Z_LIMIT`, so it does too."""
        return min(self.design.efficacy, Z_LIMIT)

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def boundary(self, z1: Numbers) -> Array:
        """Return the z2 at which the p-value equals alpha."""

    @abstractmethod
    def _continuing(self, z1: Array, shifted2: Array, mean1: Array) -> Array: ...

    def beyond(self, z1: Array, shifted2: Array, mean1: Array) -> Array:
        """Return the probability of a result at least as extreme as each trial's.

        The arguments have one element per trial: its z1, and at the true effect its z2 and the mean of z1.
        A non-binding futility stop is left out. Counting it would put every trial that passed it above
        every one that did not, however harmful stage 2 turned out.
        """
        chunks = (slice(start, start + 500) for start in range(0, z1.size, 500))
        parts = [self._continuing(z1[rows], shifted2[rows], mean1[rows]) for rows in chunks]
        return np.minimum(ndtr(mean1 - self.efficacy) + np.concatenate([np.empty(0), *parts]), 1.0)


class ProductOrdering(Ordering):
    """The ordering for Fisher's test: among trials that continue, a smaller p1 * p2 is more extreme."""

    name = "the product of the two p-values"

    def boundary(self, z1: Numbers) -> Array:
        return self.design.c2(z1)

    def _continuing(self, z1: Array, shifted2: Array, mean1: Array) -> Array:
        checkpoint()
        futility = self.design.binding_futility
        # Two p-values that both round to 1 would put the integral's start at minus infinity.
        log_product = np.minimum(log_ndtr(-z1) + log_ndtr(-shifted2), -1e-300)
        certain = clipped(-ndtri_exp(log_product), futility, self.efficacy)
        start = np.minimum(np.maximum(futility, mean1 - 9), certain)
        width = np.minimum(certain, np.maximum(start, mean1) + 30) - start
        y = start + np.multiply.outer((_NODES + 1) / 2, np.nan_to_num(width))
        needed = np.exp(np.minimum(log_product - log_ndtr(-y), 0.0))
        within = width / 2 * (_WEIGHTS @ (density(y - mean1) * needed))
        return np.nan_to_num(within) + np.exp(log_mass(certain - mean1, self.efficacy - mean1))


@dataclass(frozen=True)
class ShiftOrdering(Ordering):
    """The ordering by how far z2 exceeds its critical value, or the pooled z if no total is planned."""

    coarseness: float = 0.0

    @property
    def name(self) -> str:
        if isinstance(self.design.test, InverseNormal):
            return "the inverse normal statistic"
        return (
            f"how far {'the pooled z' if self._is_pooled else 'the z of stage 2'} passes its critical value"
        )

    @property
    def efficacy(self) -> float:
        return min(super().efficacy, self.design.test.certain_rejection)

    def boundary(self, z1: Numbers) -> Array:
        return self._reference(z1) + self._unspent * self._slope(self._size(z1))

    def _continuing(self, z1: Array, shifted2: Array, mean1: Array) -> Array:
        checkpoint()
        n = self._size(z1)
        excess = (shifted2 + mean1 * self._gain(n) - self._reference(z1)) / self._slope(n)
        return self._rejecting(excess, mean1)

    def _rejecting(self, excess: Array, mean1: Array) -> Array:
        mesh = self._mesh.between(mean1.min() - 8, mean1.max() + (8 if self.coarseness else 40))
        c2 = mesh.c2 + excess[:, None] * self._slope(mesh.n) - mean1[:, None] * self._gain(mesh.n)
        return (density(mesh.z1 - mean1[:, None]) * ndtr(-c2)) @ mesh.weights

    @property
    def _is_pooled(self) -> bool:
        return self.design.n_planned is None and len(self.design.zones) > 1

    @cached_property
    def _size(self) -> Curve:
        return self.design.sizing.size if self._is_pooled else constant(2 * self.design.n1)

    def _slope(self, n: Array) -> Numbers:
        return np.sqrt(n / (n - self.design.n1)) if self._is_pooled else 1.0

    def _gain(self, n: Array) -> Numbers:
        """Return the mean of z2 in the design as planned, per unit of the mean of z1."""
        return np.sqrt(n / self.design.n1 - 1) if self._is_pooled else 0.0

    @cached_property
    def _reference(self) -> Curve:
        test = self.design.test
        return test.least_c2 if isinstance(test, Conventional) and test.least_c2 else self.design.c2

    @cached_property
    def _mesh(self) -> Mesh:
        design = self.design
        mesh = mesh_along(design.n1, self._size, self._reference, design.binding_futility, self.efficacy)
        return mesh.thinned(self.coarseness, design.binding_futility) if self.coarseness else mesh

    @cached_property
    def _unspent(self) -> float:
        """Return the shift of c2 that raises a conservative test's type I error rate to alpha."""

        def type_one_error(excess: float) -> float:
            return float(self._rejecting(np.array([excess]), np.zeros(1))[0] + ndtr(-self.efficacy))

        if type_one_error(0.0) > self.alpha * (1 - 1e-7):
            return 0.0
        return max(first_reaching(lambda excess: -type_one_error(excess), -self.alpha, -10, 0), -10)


def stage_wise_ordering(design: Design, alpha: float, coarseness: float = 0.0) -> Ordering:
    """Return the design's ordering. Merging nodes within `coarseness` is quicker, and good to about 1e-4."""
    if isinstance(design.test, FisherProduct):
        return ProductOrdering(design, alpha)
    return ShiftOrdering(design, alpha, coarseness)
