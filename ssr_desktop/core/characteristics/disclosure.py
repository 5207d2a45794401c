"""What an announced sample size discloses about the interim result."""

from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.priors import Prior
from ssr_desktop.core.numerics.normal import Array

from .size_distribution import size_steps, step_masses

# A sample size pins down the interim result if it confines z to less than this: a tenth of a standard error.
PINNED = 0.1


@dataclass(frozen=True)
class Disclosure:
    """The intervals of z1 that each lead to one sample size, ordered by it. A size may have several."""

    sizes: Array
    lower: Array
    upper: Array
    probabilities: Array

    @property
    def size_count(self) -> int:
        return np.unique(self.sizes).size

    @property
    def chance_pinned(self) -> float:
        """Return the probability of a sample size whose intervals are together narrower than `PINNED`."""
        _, index = np.unique(self.sizes, return_inverse=True)
        widths = np.bincount(index, self.upper - self.lower)[index]
        return float(self.probabilities[widths < PINNED].sum())


def disclosure(design: Design, prior: Prior) -> Disclosure:
    """Return the intervals for trials that continue, with probabilities under a prior on the drift."""
    edges, sizes = size_steps(design)
    order = np.argsort(sizes, kind="stable")
    masses = step_masses(edges, prior, design.others_obeyed, design.n1)
    return Disclosure(sizes[order], edges[:-1][order], edges[1:][order], masses[order])
