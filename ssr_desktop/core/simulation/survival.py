"""Survival trials, patient by patient: recruitment, dropout, and the log-rank test at each look."""

import math

import numpy as np

from ..accrual import Accrual
from ..endpoints import SurvivalEndpoint
from ..normal import Array
from ..pivots import Pivot, normal_pivot
from ..stages import increment
from .trials import Chosen, Ended


class SurvivalTrials:
    def __init__(
        self,
        random: np.random.Generator,
        endpoint: SurvivalEndpoint,
        accrual: Accrual,
        hazard_ratio: float,
        n1: float,
        runs: int,
    ) -> None:
        self._endpoint, self._accrual, self.n1 = endpoint, accrual, n1
        order = np.arange(math.ceil(accrual.patients))
        self._entry = (order + 0.5) / accrual.rate
        self._treated = np.diff(np.floor(np.append(order, order.size) * endpoint.shares[0] + 1e-9)) > 0
        hazard = np.where(self._treated, accrual.control_hazard * hazard_ratio, accrual.control_hazard)
        leaving = hazard + accrual.dropout_hazard
        self._leaves_at = self._entry + random.standard_exponential((runs, order.size)) / leaving
        self._event_at = self._leaves_at
        if accrual.dropout_hazard:
            self._event_at = np.where(
                random.random(self._leaves_at.shape) < hazard / leaving, self._leaves_at, np.inf
            )
        self._calendar = np.sort(self._event_at, axis=1)
        self._interim_at, self._events1, self._z1 = self._look(np.arange(runs), np.full(runs, n1))
        self._ends_at, self._short = self._interim_at.copy(), 0
        self.first = self._pivot(self._z1, self._events1)

    def go_on(self, rows: Chosen, n: Array) -> Ended:
        self._ends_at[rows], events, z = self._look(rows, np.maximum(n, self._events1[rows] + 1))
        self._short, before = int(np.sum(events < np.floor(n))), self._events1[rows]
        # With no event left to come, stage 2 is evidence for nothing.
        z2 = np.where(
            events > before, increment(self._z1[rows], before, z, np.maximum(events, before + 1)), 0.0
        )
        return Ended(
            self._pivot(z2, np.maximum(events - before, 1)),
            self._pivot(z, events),
            np.maximum(events, self.n1 + 1e-6),
        )

    def totals(self) -> dict[str, float]:
        return {
            "interim_months": float(self._interim_at.sum()),
            "final_months": float(self._ends_at.sum()),
            "patients": float(np.searchsorted(self._entry, self._ends_at).sum()),
            "short_of_events": self._short,
        }

    def _pivot(self, z: Array, events: Array) -> Pivot:
        se = self._endpoint.test_sd(1.0) / np.sqrt(events)
        return normal_pivot(z * se, se)

    def _look(self, rows: Chosen, wanted: Array) -> tuple[Array, Array, Array]:
        """The month, events and z of a look. It falls at the last event if fewer ever occur than wanted."""
        available = (
            np.isfinite(self._calendar[rows]).sum(axis=1)
            if self._accrual.dropout_hazard
            else self._entry.size
        )
        events = np.maximum(np.minimum(np.ceil(wanted * (1 - 1e-11)), available), 1.0)
        months = np.minimum(self._calendar[rows, events.astype(int) - 1], 1e6)
        recruited = slice(int(np.searchsorted(self._entry, months.max(initial=0.0))))
        followed = np.maximum(
            np.minimum(self._leaves_at[rows, recruited], months[:, None]) - self._entry[recruited], 0.0
        )
        has_event = self._event_at[rows, recruited] <= months[:, None]
        if self._endpoint.arms == 1:
            variance = followed.sum(axis=1) * self._accrual.control_hazard * self._endpoint.null_effect
            excess = events - variance
        else:
            excess, variance = self._log_rank(followed, has_event, self._treated[recruited])
        return months, events, self._endpoint.sign * excess / np.sqrt(np.maximum(variance, 1e-12))

    def _log_rank(self, followed: Array, has_event: np.ndarray, treated: np.ndarray) -> tuple[Array, Array]:
        """Treated events beyond those expected on the null boundary, and their variance. No times tie."""
        # Sorting values is far quicker than sorting indices, so the two flags ride in each time's last bits.
        keys = (followed.view(np.int64) & ~3) | (has_event.view(np.int8) << 1 | treated.view(np.int8))
        keys.sort(axis=1)
        flags = keys[:, ::-1].astype(np.int8)
        is_treated, is_event = flags & 1, (flags >> 1) & 1
        at_risk = np.cumsum(is_treated, axis=1, dtype=np.float32)
        others = np.arange(1, flags.shape[1] + 1, dtype=np.float32) - at_risk
        at_risk *= np.float32(self._endpoint.null_effect)
        expected = is_event * at_risk / (at_risk + others)
        total = expected.sum(axis=1, dtype=float)
        return (is_event & is_treated).sum(axis=1) - total, total - (expected * expected).sum(
            axis=1, dtype=float
        )
