"""When a trial's analyses fall, in months from its first patient, and when it ends on average."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.accrual import Accrual
from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.recruitment import Recruitment
from ssr_desktop.core.numerics.curve import Z_LIMIT
from ssr_desktop.core.numerics.normal import Array, Numbers, density

from .power_and_size import REACH, Evaluator
from .stops import later_stops, stops_so_far

_NEGLIGIBLE = 1e-12


class Timeline(Protocol):
    """The calendar time of analyses of n outcomes, in trials whose total sample size is then `totals`."""

    def months(self, n: Numbers, totals: Numbers, effect: Numbers) -> Array:
        """Return the month of each analysis, or infinity if n is never reached. The arguments broadcast."""


@dataclass(frozen=True)
class FixedFollowUp:
    """The timeline of a trial in which each outcome is known a fixed time after entry."""

    recruitment: Recruitment
    time_to_outcome: float
    design: Design

    def months(self, n: Numbers, totals: Numbers, effect: Numbers) -> Array:
        recruitment, planned, entry = self.recruitment, self.design.n_planned, self.recruitment.month_of(n)
        if planned:
            decided_at = recruitment.month_of(self.design.n1) + self.time_to_outcome
            further = recruitment.month_of_further(planned, np.maximum(n - planned, 0.0), decided_at)
            entry = np.where(n > planned, further, entry)
        return entry + self.time_to_outcome + np.zeros(np.shape(effect))


@dataclass(frozen=True)
class EventDriven:
    """The timeline of a survival trial: an analysis falls in the month by which its events are expected."""

    accrual: Accrual
    endpoint: Endpoint
    design: Design

    def further_patients(self, totals: Numbers) -> Array:
        return self.accrual.further_patients(totals, self.design.n_planned, self.design.n_cap)

    def months(self, n: Numbers, totals: Numbers, effect: Numbers) -> Array:
        return self.accrual.months_to(n, self.endpoint, effect, *self._increase(totals, effect))

    def patients(self, months: Array, totals: Numbers, effect: float) -> Array:
        return self.accrual.recruited_by(months, *self._increase(totals, effect))

    def _increase(self, totals: Numbers, effect: Numbers) -> tuple[Array, Numbers]:
        further = self.further_patients(totals)
        return further, self.accrual.months_to(
            self.design.n1, self.endpoint, effect
        ) if further.any() else 0.0


@dataclass(frozen=True)
class Endings:
    """The ways in which a trial can end: the outcomes then analysed, and the total that it was to have."""

    n: Array
    totals: Array
    chances: Array  # by drift and ending

    def mean(self, values: Array) -> Array:
        """Return the mean of `values` at each drift. An infinite value counts only if it can really occur."""
        return (np.where(self.chances > _NEGLIGIBLE, values, 0.0) * self.chances).sum(axis=1)


def endings(evaluator: Evaluator, drifts: Array) -> Endings:
    """Return the ways in which the trial can end and their probabilities, with every stop obeyed."""
    design, others = evaluator.design, evaluator.design.others_obeyed
    root_n1 = others.root_information(design.n1)
    # Beyond this every trial ends alike, and the nodes run out.
    drifts = np.clip(drifts, (REACH - Z_LIMIT) / root_n1, (Z_LIMIT - REACH) / root_n1)
    mesh = evaluator.mesh.between(drifts.min() * root_n1 - REACH, drifts.max() * root_n1 + REACH)
    mass = (
        density(mesh.z1 - drifts[:, None] * root_n1)
        * mesh.weights
        * others.arrival(design.n1, drifts, mesh.z1)
    )
    masses = mass[None]
    if others.later:
        masses = mass * later_stops(design, mesh.z1, mesh.n, drifts).sum(axis=0)
    totals, step = np.unique(mesh.n, return_inverse=True)
    going_on = [np.array([np.bincount(step, row, totals.size) for row in rows]) for rows in masses]
    stopped = stops_so_far(design, drifts).sum(axis=0).T
    looks = [look.n for look in design.looks[: design.look]]
    return Endings(
        np.concatenate([looks, others.later_sizes(design.n1, totals).ravel(), totals]),
        np.concatenate([[design.reference_total] * len(looks), np.tile(totals, len(going_on))]),
        np.hstack([stopped, *going_on]),
    )


def expected_months(timeline: Timeline, ends: Endings, effects: Array) -> Array:
    """Return the expected months to the last analysis, at the effects that `ends` was computed for."""
    return ends.mean(timeline.months(ends.n, ends.totals, effects[:, None]))
