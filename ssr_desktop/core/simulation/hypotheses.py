"""Simulated trials with several hypotheses, decided as real ones are.

This shares no code with `hypotheses.characteristics`, so that each checks the other.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.hypotheses.design import JointDesign, Sets
from ssr_desktop.core.hypotheses.size_rules import FollowOne
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.stages.statistics import StageStatistic

from .correlated_stages import Summaries, draw_stage, require_sizes
from .interim_decisions import Decisions, Flags, InterimDecider
from .run import RUNS_PER_BATCH, Options, Scenario, Simulated, sum_batches
from .tally import Sums


@dataclass(frozen=True)
class JointScenario:
    """The true effect of each hypothesis, and whether the trials stop for futility."""

    effects: tuple[float, ...]
    obeys_futility: bool = True


@dataclass(frozen=True)
class JointTrials:
    """A batch of trials that have ended. Every stage is drawn, even for a trial that stopped before it."""

    stages: list[list[Summaries]]  # by analysis and hypothesis
    last_analysis: Sets  # from 0
    is_futile: Flags
    rejected: Sets
    n: Array  # with the pipeline patients of a trial that stopped


class JointSimulator:
    """Runs batches of a design's trials, and keeps the rule for each observed variability between them."""

    def __init__(self, design: JointDesign, lead: InterimDecider) -> None:
        """`lead` decides for the first hypothesis alone, which has the futility bounds."""
        require_sizes(design.members)
        self._design, self._lead, self._followed, rule = design, lead, lead, design.rule
        if isinstance(rule, FollowOne) and rule.index:
            self._followed = InterimDecider(rule.setting, rule.design)

    def run(self, random: np.random.Generator, truth: JointScenario, runs: int) -> JointTrials:
        """Draw this many trials, and take each through its looks to its end."""
        design, lead, looks = self._design, self._design.lead, len(self._design.lead.looks)
        fractions = np.array([(0.0, *member.test.fractions, 1.0) for member in design.members]).T[..., None]
        weights, score = np.sqrt(np.diff(fractions, axis=0)), np.zeros((len(design.members), runs))
        stages, so_far, paths = list[list[Summaries]](), list[Summaries](), list[Array]()
        n, total, ended_at = np.zeros(runs), np.full(runs, lead.n_planned or math.nan), np.zeros(runs)
        rejected, last, is_futile = np.zeros(runs, np.intp), np.full(runs, looks), np.zeros(runs, bool)
        for index in range(looks + 1):
            before, n, is_running = n, self._size_at(index, total), last == looks
            new = draw_stage(
                random, design.members, truth.effects, n - before, self._lead.setting.whole_patients
            )
            stage_z = [one.statistic(so_far[row] if so_far else None)() for row, one in enumerate(new)]
            # A one-sided p-value of exactly 1 must not cancel against one of exactly 0.
            score = score + weights[index] * np.clip(stage_z, -1e6, 1e6)
            stages.append(new)
            paths.append(score / np.sqrt(fractions[index + 1]))
            path = np.stack(paths, axis=1)
            rejected = self._pass_alpha_on(path, rejected, np.flatnonzero(is_running))
            if index == looks:
                break
            so_far = [old.merged(one) for old, one in zip(so_far, new, strict=True)] if so_far else new
            enrolled, succeeds = lead.pipeline.enrolled(index, n, total), design.succeeds(rejected)
            gives_up, total = self._decide(path, so_far, total)
            gives_up &= is_running & ~succeeds & truth.obeys_futility
            stops = gives_up | (is_running & succeeds)
            last[stops], ended_at[stops] = index, enrolled[stops]
            is_futile |= gives_up
        return JointTrials(stages, last, is_futile, rejected, np.where(last == looks, total, ended_at))

    def _size_at(self, index: int, total: Array) -> Array:
        """Return each trial's cumulative sample size at an analysis, given the total that it has then."""
        lead, block = self._design.lead, self._lead.setting.block
        if index == len(lead.looks):
            return total
        if index < lead.look:
            return np.full(total.size, lead.looks[index].n)
        n = lead.others.later_sizes(lead.n1, total)[index - lead.look]
        rounded = np.ceil(n / block - 1e-9) * block if block else n
        return np.where(total == lead.n_planned, lead.looks[index].n, rounded)

    def _crosses(self, row: int, path: Array, level: float) -> Flags:
        """Say whether one hypothesis's combined z, shaped (analysis, trial), has ever reached its bound."""
        bounds = np.array(self._design.members[row].test.bounds(level))[: len(path), None]
        return np.asarray((path >= bounds).any(axis=0))

    def _pass_alpha_on(self, path: Array, rejected: Sets, trials: Sets) -> Sets:
        """Test these trials again after each rejection. `path` is shaped (hypothesis, analysis, trial)."""
        design, rejected = self._design, rejected.copy()
        while trials.size:
            before = rejected[trials]
            for row in range(len(path)):
                levels = design.alpha * design.graph.shares[before, row]
                for level in np.unique(levels[levels > 0]).tolist():
                    tested = trials[levels == level]
                    rejected[tested[self._crosses(row, path[row][:, tested], level)]] |= 1 << row
            trials = trials[rejected[trials] != before]
        return rejected

    def _decide(self, path: Array, so_far: Sequence[Summaries], total: Array) -> tuple[Flags, Array]:
        """Return which trials are futile at the latest look, and each one's total if it goes on."""
        design, lead, rule, look = self._design, self._design.lead, self._design.rule, path.shape[1]
        z, planned = path[:, -1], lead.n_planned or math.nan
        has_crossed = np.array(
            [self._crosses(row, path[row], level) for row, level in enumerate(design.planning_levels)]
        )
        first = _decide_alone(self._lead.at_each_look[look - 1], so_far[0], z[0])
        gives_up = first.gives_up & ~has_crossed[0]
        if look != lead.look:
            return gives_up, total
        if isinstance(rule, FollowOne):
            own = _decide_alone(self._followed, so_far[rule.index], z[rule.index]) if rule.index else first
            applies = ~has_crossed[rule.index] & (rule.condition.holds(z[0]) if rule.condition else True)
            gives_up, total = gives_up | (applies & own.gives_up), np.where(applies, own.n, planned)
        else:
            total = rule.totals(z, has_crossed)
        return gives_up, np.where(gives_up, np.maximum(total, planned), total)


def _decide_alone(decider: InterimDecider, data: Summaries, z: Array) -> Decisions:
    """Apply one hypothesis's own design to its combined z, with the estimate and variability of its data."""
    pooled = data.statistic()
    combined = StageStatistic(pooled.benefit, pooled.se, lambda _true, rows, _side: z[rows])
    is_own_endpoint = decider.setting.endpoint.kind == data.endpoint.kind
    return decider.decide(combined, data.variabilities() if is_own_endpoint else None)


def simulate_hypotheses(
    design: JointDesign, lead: InterimDecider, truths: Sequence[JointScenario], options: Options
) -> list[Simulated]:
    """Return one result for each scenario, in order. Its `power` is that of the first hypothesis.

    The sums also count "success", "familywise" (errors), and "reject_0" and so on by hypothesis.
    """
    simulator, n1 = JointSimulator(design, lead), design.lead.n1

    def batch(truth: JointScenario, random: np.random.Generator, runs: int) -> Sums:
        trials, pairs = simulator.run(random, truth, runs), zip(design.members, truth.effects, strict=True)
        true = sum(1 << row for row, (member, effect) in enumerate(pairs) if member.drift(effect) <= 1e-12)
        outcomes: dict[str, Array | Sets | Flags] = {
            f"reject_{row}": trials.rejected >> row & 1 for row in range(len(design.members))
        }
        for look in range(len(design.lead.looks)):
            outcomes[f"futility_{look + 1}"] = (trials.last_analysis == look) & trials.is_futile
            outcomes[f"efficacy_{look + 1}"] = (trials.last_analysis == look) & ~trials.is_futile
        outcomes |= {
            "reject": outcomes["reject_0"],
            "success": design.succeeds(trials.rejected),
            "familywise": trials.rejected & true != 0,
            "futility": trials.is_futile,
            "efficacy": (trials.last_analysis < len(design.lead.looks)) & ~trials.is_futile,
            "n2": trials.n - n1,
            "n2_squared": (trials.n - n1) ** 2,
        }
        return defaultdict(float, {name: float(outcome.sum()) for name, outcome in outcomes.items()})

    totals = sum_batches(batch, truths, options, RUNS_PER_BATCH)
    return [
        Simulated(Scenario(truth.effects[0]), options.runs, n1, sums)
        for truth, sums in zip(truths, totals, strict=True)
    ]
