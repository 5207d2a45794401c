"""Takes a batch of trials through a design, and adds up what happened."""

from collections import defaultdict

import numpy as np

from ..curve import Curve
from ..design import Design
from ..endpoints import Endpoint
from ..evidence import Evidence
from ..normal import Array, z_of_tail
from ..ordering import Ordering
from ..pivots import Pivot
from .trials import Chosen, Trials

Sums = defaultdict[str, float]


def tally(design: Design, trials: Trials, judge: "EstimateJudge | None") -> Sums:
    z1 = trials.first()
    wins, gives_up = z1 >= design.efficacy, z1 < design.futility
    rows = np.flatnonzero(~wins & ~gives_up)
    ended = trials.go_on(rows, design.n(z1[rows]))
    c2 = design.test.c2_along(design.n1, Curve(lambda _: ended.n))(z1[rows])
    sums: Sums = defaultdict(float, trials.totals())
    sums["reject"] = float(wins.sum() + (ended.alone() >= c2).sum())
    sums["futility"], sums["efficacy"] = float(gives_up.sum()), float(wins.sum())
    sums["n2"], sums["n2_squared"] = (
        float((ended.n - design.n1).sum()),
        float(((ended.n - design.n1) ** 2).sum()),
    )
    if judge:
        stopped = _some(trials.first, np.flatnonzero(wins | gives_up))
        judge.add(sums, Evidence(judge.ordering, stopped), stopped)
        judge.add(sums, Evidence(judge.ordering, _some(trials.first, rows), ended.alone, c2), ended.pooled)
    return sums


class EstimateJudge:
    """Holds the naive and the adjusted estimates against the truth."""

    def __init__(self, endpoint: Endpoint, ordering: Ordering, effect: float) -> None:
        self._endpoint, self.ordering, self._effect = endpoint, ordering, effect

    def add(self, sums: Sums, evidence: Evidence, pooled: Pivot) -> None:
        if not evidence.z1.size:
            return
        endpoint, alpha = self._endpoint, self.ordering.alpha
        truth = float(np.clip(endpoint.benefit(self._effect), *endpoint.benefit_limits))
        covers = (evidence.p_for_claims(truth) > alpha) & (evidence.p_as_run(truth) < 1 - alpha)
        self._add(sums, "adjusted", evidence.benefit_at(0.5, endpoint.benefit_limits, 1e-3), covers)
        self._add(sums, "naive", pooled.benefit, np.abs(pooled(truth)) < z_of_tail(alpha))

    def _add(self, sums: Sums, name: str, benefits: Array, covers: np.ndarray) -> None:
        error = self._endpoint.effect_of_benefit(benefits) - self._effect
        sums[f"{name}_error"] += float(error.sum())
        sums[f"{name}_squared"] += float((error**2).sum())
        sums[f"{name}_covers"] += float(covers.sum())
        sums[f"{name}_below"] += float((error < 0).sum() + (error == 0).sum() / 2)


def _some(pivot: Pivot, chosen: Chosen) -> Pivot:
    return Pivot(pivot.benefit[chosen], pivot.se[chosen], lambda benefit, rows: pivot(benefit, chosen[rows]))
