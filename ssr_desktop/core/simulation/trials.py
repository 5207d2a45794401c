"""A batch of simulated trials, as each kind of endpoint must supply it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.stages.statistics import StageStatistic

from .interim_decisions import Chosen, Variabilities


@dataclass(frozen=True)
class NextStage:
    """The next stage of the trials that went on."""

    alone: StageStatistic
    pooled: StageStatistic
    n: Array
    has_test_of_all: bool = True  # False if no test of all patients exists, only each stage's z


class Trials(Protocol):
    """A batch of simulated trials, with stage 1 already drawn."""

    n1: float
    first: StageStatistic

    def variabilities(self) -> Variabilities | None:
        """Return the variability observed so far, or None if the endpoint has none to estimate."""

    def go_on(self, rows: Chosen, n: Array) -> NextStage:
        """Continue the trials in `rows` to their cumulative sample sizes n, and drop the others."""

    def totals(self) -> dict[str, float]:
        """Return the sums of whatever else the endpoint reports, once the trials have ended."""


def arm_sizes(endpoint: Endpoint, n: Array, are_whole: bool) -> tuple[Array, ...]:
    """Split n by arm, treatment first. With `are_whole`, n is rounded up and no arm is left empty."""
    if not are_whole:
        return tuple(n * share for share in endpoint.shares)
    whole = np.maximum(np.ceil(n * (1 - 1e-11)), endpoint.arms)
    if endpoint.arms == 1:
        return (whole,)
    treated = np.clip(np.round(whole * endpoint.shares[0]), 1, whole - 1)
    return treated, whole - treated
