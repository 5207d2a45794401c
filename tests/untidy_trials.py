"""Trials that do not go to plan, each drawn here and put through the real analysis.

`python -m tests.untidy_trials 20000` prints the level and the coverage of each design.
"""

import sys
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.analysis.next_look import interim_analysis
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.stages.log_rank import risk_sets
from ssr_desktop.core.stages.statistics import Side
from ssr_desktop.study.analyses.summary import read_stage
from tests.plans import final_after, plan, solve

MEANS = {"endpoint": {"type": "normal", "sd": 1, "variability": "observed"}, "effect": 0.35}
RATES = {"endpoint": {"type": "binary", "control_rate": 0.3, "variability": "observed"}, "effect": 0.17}
SURVIVAL = {"endpoint": {"type": "survival", "variability": "observed"}, "effect": 0.4}
SIZES = {"n1": 130, "n_planned": 260, "efficacy": "obrien_fleming"}
BY_POWER = {"type": "conditional_power", "effect": "assumed", "n_min": 200, "n_max": 520}
ZONE = {"type": "promising_zone", "n_max": 520}
DESIGNS = {
    "Inverse normal": plan(**MEANS, **SIZES, rule=BY_POWER),
    "Inverse normal, non-binding stop": plan(
        **MEANS, **SIZES, rule=BY_POWER, futility=0.05, futility_scale="effect"
    ),
    "Fisher's product, binding stop": plan(
        **MEANS, **SIZES, rule=BY_POWER, test="fisher", futility=0, binding=True
    ),
    "Circular": plan(**MEANS, **SIZES, rule=BY_POWER, test="circular"),
    "Conventional": plan(**MEANS, **SIZES, rule=ZONE, test="unweighted"),
    "LSW": plan(**MEANS, type="lsw", n1=100, futility=1, efficacy=2.76, n_max=280),
    "Reverse LSW": plan(**MEANS, type="lsw_reverse", futility=1.08, n_max=384),
    "Optimal": plan(**MEANS, type="optimal"),
    "Rates, inverse normal": plan(**RATES, **SIZES, rule=BY_POWER),
    "Rates, conventional": plan(**RATES, **SIZES, rule=ZONE, test="unweighted"),
    "Survival, inverse normal": plan(
        **SURVIVAL, n1=30, n_planned=60, efficacy="obrien_fleming", rule=BY_POWER | {"n_min": 45, "n_max": 90}
    ),
}


@dataclass(frozen=True)
class Outcome:
    rejects: float
    covers: float
    above_the_truth: float  # of lower limits: a claim of more than is there


class _Trial:
    """The look is up to 20% early or late, the SD 0.7 to 1.4 of the plan, and the arms 40:60 to 60:40."""

    def __init__(self, random, endpoint, effect):
        self.random, self.endpoint, self.effect = random, endpoint, effect
        self.look, self.sd, self.share = random.uniform((0.8, 0.7, 0.4), (1.2, 1.4, 0.6))
        if endpoint.kind == "survival":
            self.is_treated, self.entry = random.random(160) < self.share, random.uniform(0, 1, 160)
            self.time = random.exponential(self.sd / np.where(self.is_treated, effect, 1))

    def summary(self, n, so_far=0):
        if self.endpoint.kind == "survival":
            return self._at_event(so_far + n)
        treated = int(np.clip(self.random.binomial(n, self.share), 1, n - 1))
        return {"treatment": self._arm(treated, self.effect), "control": self._arm(n - treated, 0)}

    def _arm(self, n, effect):
        if isinstance(self.endpoint, BinaryEndpoint):
            return {
                "n": n,
                "events": int(self.random.binomial(n, self.endpoint.control_rate * self.sd + effect)),
            }
        values = self.random.normal(effect, self.sd, n)
        return {"n": n, "mean": values.mean(), "sd": values.std(ddof=1) if n > 1 else None}

    def _at_event(self, events):
        ends = self.entry + self.time
        cut = np.sort(ends)[events - 1]
        rows = self.entry < cut
        followed = np.minimum(self.time, cut - self.entry)[rows]
        sets = risk_sets(followed, ends[rows] <= cut, self.is_treated[rows], np.zeros(rows.sum(), dtype=int))
        fitted = sets.hazard_ratio()
        return {
            "estimate": np.exp(fitted.log_value),
            "se": fitted.se,
            "n": events,
            "log_rank_scores": sets.scores(),
        }


def run(document, is_null, runs, seed=1):
    """Every stop is obeyed. Stage 2 ends up to 15% over or under its size."""
    solved, random, found = solve(document), np.random.default_rng(seed), []
    endpoint, alpha = solved.setting.endpoint, solved.setting.alpha
    effect = endpoint.null_effect if is_null else solved.setting.effect
    for _ in range(runs):
        trial = _Trial(random, endpoint, effect)
        n1, second = round(trial.look * solved.design.n1), None
        interim = interim_analysis(
            solved.setting, solved.design, read_stage(solved.plan.form, trial.summary(n1))
        )
        if interim.decision == "continue":
            n2 = max(round((interim.n - n1) * random.uniform(0.85, 1.15)), 2)
            second = read_stage(solved.plan.form, trial.summary(n2, n1))
        final, truth = final_after(interim, second), float(endpoint.benefit(effect))
        is_above = final.reject if is_null else final.distribution.p_for_claims(truth)[0] <= alpha
        is_below = final.distribution.p_for(Side.UPPER, truth)[0] >= 1 - alpha
        found.append((final.reject, not (is_above or is_below), is_above))
    return Outcome(*np.mean(found, axis=0))


if __name__ == "__main__":
    count = int(sys.argv[1])
    print(
        "| Design | Level | Coverage, no effect | Coverage, planning effect | Lower limit above the truth |"
    )
    for name, document in DESIGNS.items():
        null, planned = run(document, True, count), run(document, False, count // 4, seed=2)
        shares = (null.covers, planned.covers, planned.above_the_truth)
        print(
            f"| {name} | {null.rejects:.4f} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True
        )
