"""The search for an optimal design: optimise a sketch, round its sample sizes, calibrate and check it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.characteristics.size_distribution import size_range
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.errors import InputError, refuse, unconverged
from ssr_desktop.core.numerics.curve import Curve, Steps, constant
from ssr_desktop.core.numerics.rounding import round_up, snapped_to_nearest, snapped_up, whole_sizes
from ssr_desktop.core.numerics.settling import BEYOND_SLACK, round_size_fixed, round_up_fixed, settled
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.core.rules.given_sizes import design_from_curves
from ssr_desktop.core.rules.rule import Look

from .calibration import calibrate
from .goal import Goal
from .program import Solution, optimised
from .sketch import Sketch
from .sketched_c2 import SketchedC2
from .starts import cluster_into_steps, first_guess, trim_stopping_nodes, with_low_futility_bound, with_sizes

_Candidate = TypeVar("_Candidate")
_SHARES = (0.52, 0.3, 0.75, 0.9, 0.12)
# Below this many blocks in stage 1, it matters which way it is rounded.
_FEW_BLOCKS = 25
# Two stages must save this share of the single-stage sample size. Below that, many optima are equally good.
_MINIMUM_GAIN = 0.002
# Objectives within this share of each other are tied, and the one that was found first is kept.
_TIE = 1e-7
_NEARLY_FEASIBLE = 1e-4
_JUMP_DECIMALS = 6


def optimal_design(goal: Goal) -> Design:
    """Return the optimal design, or a single stage if two gain nothing. Raise if the search fails."""
    goal.require_feasible()
    single, exact = _single_stage_size(goal), goal.setting.exact_fixed_size
    best = _best_sketch(goal)
    # The search may not converge here: trials that never stop early are all alike, whatever their n1.
    is_as_costly = best.objective > (1 - _MINIMUM_GAIN) * max(exact, goal.n_min or 0)
    if is_as_costly and best.shortfall < _NEARLY_FEASIBLE and not goal.least_conditional_power:
        return _single_stage(goal, single)
    if goal.least_conditional_power and not goal.n1 and best.sketch.n1 > (1 - _MINIMUM_GAIN) * exact:
        raise _out_of_reach(goal)  # the optimum has shrunk to a single stage
    design = _build_design(goal, best) if best.has_converged else None
    # Under tight limits the bounds alone cannot make up for what the sketch's coarse integration overstates.
    for margin in (3e-4, 3e-3):
        if design is None and best.has_converged:
            cautious = replace(goal.setting, power=1 - (1 - goal.setting.power) * (1 - margin))
            best = _best_sketch(replace(goal, setting=cautious))
            design = _build_design(goal, best) if best.has_converged else None
    if design and (objective(goal, design) < single or goal.least_conditional_power):
        return replace(design, n_cap=goal.n_max or round_size_fixed(size_range(design)[1]))
    if goal.least_conditional_power:
        raise _out_of_reach(goal)
    if (
        design
        or goal.greatest < (1 + _MINIMUM_GAIN) * exact
        or (best.has_converged and _is_no_gain(goal, best))
    ):
        return _single_stage(goal, single)
    raise unconverged("the optimal design")


def objective(goal: Goal, design: Design) -> float:
    """Return the expected sample size plus `sd_weight` times its SD, by exact integration."""
    characteristics = Evaluator(design).sizes_under(goal.objective_prior)
    return float(characteristics.expected_n + goal.sd_weight * characteristics.sd_n)


def _is_no_gain(goal: Goal, solution: Solution) -> bool:
    return solution.objective > (1 - _MINIMUM_GAIN) * goal.setting.exact_fixed_size


def _best_sketch(goal: Goal) -> Solution:
    solutions = []
    for number, share in enumerate(_SHARES[:3] if goal.n1 else _SHARES):
        checkpoint(0.05 + 0.05 * number)
        solutions.append(optimised(goal, first_guess(goal, share)))
        if narrow := trim_stopping_nodes(goal, solutions[-1].sketch):
            solutions.append(optimised(goal, narrow))
        best = _best_solution(solutions)
        # A weight on the SD makes the single-stage trial a rival optimum, which a search may slip into.
        if best.has_converged and not _is_no_gain(goal, best):
            break
    if (goal.objective_drift or 0) > 0 and goal.setting.plans_on_prior and goal.steps != 1:
        best = _best_solution([best, optimised(goal, with_low_futility_bound(first_guess(goal, _SHARES[0])))])
    if goal.steps is None or goal.steps == 1 or not best.has_converged:
        return best
    for count in range(goal.steps, 1, -1):
        stepped = optimised(goal, cluster_into_steps(goal, best.sketch, count))
        if stepped.has_converged:
            return stepped
    return _best_sketch(replace(goal, steps=1))


def _best_solution(solutions: list[Solution]) -> Solution:
    usable = [s for s in solutions if s.has_converged] or [
        s for s in solutions if s.shortfall < _NEARLY_FEASIBLE
    ]
    return _first_cheapest(usable or solutions, lambda solution: solution.objective)


def _first_cheapest(candidates: list[_Candidate], cost: Callable[[_Candidate], float]) -> _Candidate:
    costs = np.array([cost(candidate) for candidate in candidates])
    return candidates[np.argmax(costs <= costs.min() * (1 + _TIE))]


def _build_design(goal: Goal, best: Solution) -> Design | None:
    block, sketch = goal.setting.block, best.sketch
    if block is None:
        design = calibrate(goal, sketch, sketch.size(goal.n_min or 0, goal.greatest))
        # Where the exact integration disagrees with the sketch, the search was misled.
        agrees = design and abs(objective(goal, design) / best.objective - 1) < 5e-3
        return design if design and agrees and _keeps_conditional_power(goal, design) else None
    designs = []
    for n1 in _whole_first_stages(goal, sketch.n1, block):
        moved = replace(sketch, n1=n1, n2=np.maximum(sketch.n2 + sketch.n1 - n1, sketch.n2 / 2))
        held = best if n1 == sketch.n1 else optimised(goal, moved, holds_n1=True)
        if not held.has_converged:
            # A first stage of a block or two may lie too far from the sketch's to start from it.
            held = _best_sketch(replace(goal, n1=n1))
        for whole, size in _whole_sizes(goal, held.sketch, block) if held.has_converged else ():
            if (design := calibrate(goal, whole, size)) and _keeps_conditional_power(goal, design):
                designs.append(design)
                break
        if designs and n1 > _FEW_BLOCKS * block:
            break
    return _first_cheapest(designs, lambda design: objective(goal, design)) if designs else None


def _whole_first_stages(goal: Goal, n1: float, block: int) -> list[float]:
    if goal.n1:
        return [goal.n1]
    above = round_up(n1, block)
    usable = [n for n in (above, above - block) if 0 < n < goal.setting.exact_fixed_size]
    return sorted(usable, key=lambda n: abs(n - n1))


def _whole_sizes(goal: Goal, sketch: Sketch, block: int) -> Iterator[tuple[Sketch, Curve]]:
    """Yield the sample sizes rounded to the nearest block, then upwards in case that loses power."""
    minimum = min(max(Look(goal.setting, sketch.n1, 0, 0).smallest_total, goal.n_min or 0), goal.greatest)
    maximum = max(minimum, min(round_up(sketch.n1 + sketch.n2.max(), block), goal.greatest))
    allowed = whole_sizes(minimum, maximum, block)
    if sketch.size_of_piece is None:
        # Second stages that differ by less than 1% are as good as each other, and far quicker to integrate.
        kept = np.unique(np.floor(100 * np.log(allowed - sketch.n1)), return_index=True)[1]
        allowed = np.union1d(allowed[kept], [maximum])
    for snapped in (snapped_to_nearest, snapped_up):
        size = snapped(sketch.size(), allowed)
        if sketch.size_of_piece is None:
            yield sketch, _with_rounded_jumps(size)
            continue
        whole = with_sizes(sketch, size((sketch.edges[:-1] + sketch.edges[1:]) / 2))
        held = optimised(goal, whole, holds_n1=True, holds_sizes=True)
        if held.has_converged:
            yield held.sketch, _with_rounded_jumps(snapped_to_nearest(held.sketch.size(), allowed))


def _with_rounded_jumps(size: Steps) -> Steps:
    jumps = settled(size.jumps, _JUMP_DECIMALS)
    is_last = np.diff(jumps, append=math.inf) > 0
    return Steps(jumps[is_last], size.values[np.append(True, is_last)])


def _keeps_conditional_power(goal: Goal, design: Design) -> bool:
    if goal.least_conditional_power is None:
        return True
    z1, root_n1 = np.linspace(design.futility, design.efficacy - 1e-9, 301), math.sqrt(design.n1)
    posterior = goal.setting.planning_prior.positive().posterior(z1 / root_n1, 1 / root_n1)
    power = posterior.chance(np.sqrt(design.n(z1) - design.n1), design.c2(z1))
    return bool(power.min() >= goal.least_conditional_power)


def _single_stage_size(goal: Goal) -> float:
    setting = goal.setting
    # The margin makes up for the critical value being rounded up.
    needed = round_up(round_size_fixed(setting.exact_fixed_size * (1 + 1e-7)), setting.block)
    return min(max(needed, goal.n_min or 0), goal.greatest)


def _single_stage(goal: Goal, n: float) -> Design:
    n1 = goal.n1 or round_up(round_size_fixed(goal.setting.exact_fixed_size / 2), goal.setting.block)
    critical = constant(round_up_fixed(goal.setting.z_alpha + BEYOND_SLACK))
    c2 = SketchedC2(n1, constant(n), np.empty(0), [critical], 0.0)
    return design_from_curves(Look(goal.setting, n1, -math.inf, math.inf), constant(n), c2, n)


def _out_of_reach(goal: Goal) -> InputError:
    """Return the refusal of the minimum conditional power, the only limit that can still be infeasible."""
    other_limits = {
        "raise the first stage (n1)": goal.n1,
        "raise the maximum sample size (n_max)": goal.n_max,
        "lower the weight on the SD (sd_weight)": goal.sd_weight,
    }
    remedies = ", or ".join(["Lower it", *(remedy for remedy, is_set in other_limits.items() if is_set)])
    return refuse(
        "design.min_conditional_power",
        f"No two-stage design was found that keeps this conditional power within the other limits. "
        f"{remedies}.",
    )
