"""Starting values for the search, so that the user need not give any."""

import math
from dataclasses import replace

import numpy as np

from ssr_desktop.core.numerics.normal import Array, z_of_tail
from ssr_desktop.core.numerics.roots import first_reaching

from .goal import Goal
from .program import LOWEST_BOUND
from .sketch import Indices, Sketch

NODES = 14


def first_guess(goal: Goal, share: float) -> Sketch:
    """Return a group sequential design with about this share of its patients, alpha and beta in stage 1."""
    setting, fixed = goal.setting, goal.setting.exact_fixed_size
    n1 = goal.n1 or share * fixed
    spent = share * min(n1 / fixed / share, 1.5) * 0.85
    total = max(min(1.25 * fixed, goal.greatest), goal.n_min or 0, 1.001 * n1)
    spent *= min(1, 0.2 + 4 * (total / fixed - 1)) * (share / 0.52 if goal.n1 and share < 0.6 else 1)
    chance, wanted = setting.planning_prior.positive().chance, 1 - spent * (1 - setting.power)
    efficacy = z_of_tail(setting.alpha * spent)
    futility = first_reaching(lambda z: -chance(math.sqrt(n1), z), -wanted, LOWEST_BOUND, efficacy, 1e-2)
    edges = np.array([min(max(futility, LOWEST_BOUND + 1), efficacy - 0.3), efficacy])
    critical = np.full((1, NODES), setting.z_alpha + 0.15 * spent)
    if goal.steps == 1:
        return Sketch(n1, edges, np.array([total - n1]), critical, np.zeros(1, dtype=np.intp))
    return Sketch(n1, edges, np.full(NODES, total - n1), critical)


def with_low_futility_bound(guess: Sketch) -> Sketch:
    """Return a start that continues after poor results too: a rival optimum for n under a large effect."""
    edges = np.array([min(guess.edges[0], -2.0), guess.edges[1]])
    return replace(guess, edges=edges, n2=guess.n2 * np.geomspace(5, 0.5, NODES))


def cluster_into_steps(goal: Goal, adaptive: Sketch, count: int) -> Sketch:
    """Cluster the adaptive design's sample sizes into `count` steps. One may serve both sides of a peak."""
    edges = np.linspace(adaptive.edges[0], adaptive.edges[-1], 201)
    z1 = (edges[1:] + edges[:-1]) / 2
    root_n2 = np.sqrt(adaptive.size()(z1) - adaptive.n1)
    mass = goal.objective_prior.z_density(z1, math.sqrt(adaptive.n1))
    mass = mass / max(mass.max(), 1e-300) + 1e-6
    centres = root_n2.min() + np.ptp(root_n2) * (np.arange(count) + 0.5) / count
    for _ in range(20):
        _, group = np.unique(np.abs(root_n2[:, None] - centres).argmin(axis=1), return_inverse=True)
        centres = np.bincount(group, mass * root_n2) / np.bincount(group, mass)
    return _stepped(adaptive, edges, centres**2, group)


def with_sizes(stepped: Sketch, totals: Array) -> Sketch:
    """Give each piece its total. Neighbours with equal totals merge, as their joint is undetermined."""
    sizes, group = np.unique(totals, return_inverse=True)
    return _stepped(stepped, stepped.edges, sizes - stepped.n1, group)


def _stepped(sketch: Sketch, edges: Array, n2: Array, group: Indices) -> Sketch:
    piece_starts = np.flatnonzero(np.diff(group, prepend=-1))
    joints = np.append(edges[piece_starts], edges[-1])
    order = min(NODES, 4 + math.ceil(2 * np.diff(joints).max()))
    stepped = Sketch(sketch.n1, joints, n2, np.zeros((piece_starts.size, order)), group[piece_starts])
    return replace(stepped, critical=sketch.pooled_critical_value()(stepped.z1))


def trim_stopping_nodes(goal: Goal, sketch: Sketch) -> Sketch | None:
    """Drop the end nodes that act as stops, which the search cannot undo. Return None if not applicable."""
    z1, root_n1, n2 = sketch.z1[0], math.sqrt(sketch.n1), sketch.n2[sketch.size_of_node]
    c2 = (sketch.critical[0] * np.sqrt(sketch.n1 + n2) - root_n1 * z1) / np.sqrt(n2)
    power = (
        goal.setting.planning_prior.positive().posterior(z1 / root_n1, 1 / root_n1).chance(np.sqrt(n2), c2)
    )
    alive = np.flatnonzero((power > 0.03) & (c2 > -2.5))
    if not 1 < alive.size < z1.size:
        return None
    narrow = replace(sketch, edges=z1[alive[[0, -1]]])
    sizes = sketch.n2 if sketch.size_of_piece is not None else sketch.size()(narrow.z1[0]) - sketch.n1
    return replace(narrow, n2=sizes, critical=sketch.pooled_critical_value()(narrow.z1))
