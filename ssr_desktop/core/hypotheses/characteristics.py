"""The power of several hypotheses and their familywise error rate, from a fixed quasi-Monte Carlo sample.

The sample is Sobol's, unscrambled, under eight fixed shifts whose spread gives the error. It is the same for
every design and effect, so curves are smooth and results repeat. Each stage's z is taken as normal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.errors import refuse, unconverged
from ssr_desktop.core.numerics.normal import Array, z_of_tail
from ssr_desktop.core.progress import checkpoint

from .design import JointDesign, Member, Sets

LARGEST_ERROR = 0.002
_SHIFTS = 8
_FIRST_POINTS, _MOST_POINTS = 2**12, 2**17  # for each shift
_STANDARD_ERRORS = 3.5  # with seven degrees of freedom, an error lies within so many in 99% of designs
_EXACT_SHARES = 12  # a hypothesis with more distinct shares of alpha has its other bounds interpolated


@dataclass(frozen=True)
class JointCharacteristics:
    """The operating characteristics at one true effect for each hypothesis."""

    power: tuple[float, ...]  # each hypothesis's probability of being rejected
    p_success: float
    familywise_error: float  # the probability of rejecting any hypothesis that is true
    expected_n: float
    sd_n: float
    p_efficacy: tuple[float, ...]  # by interim look
    p_futility: tuple[float, ...]
    error: float  # a bound on the sampling error of each power, and of the two probabilities after it


def joint_characteristics(
    design: JointDesign, effects: Sequence[float], obeys_futility: bool = True, is_rough: bool = False
) -> JointCharacteristics:
    """Return the characteristics at these true effects, one for each hypothesis on its natural scale.

    The sample grows until its error is at most `LARGEST_ERROR`. With `is_rough`, as for the points of a
    curve, the first sample serves. What the first hypothesis decides alone is integrated instead.
    """
    drifts = np.array([member.drift(effect) for member, effect in zip(design.members, effects, strict=True)])
    for member, drift in zip(design.members, drifts, strict=True):
        if math.isnan(drift):
            raise refuse(
                "endpoints",
                f"The power of '{member.name}' cannot be computed, since it and the first endpoint do not "
                "both count patients or both count events. Give its endpoint's events_per_patient.",
            )
    points, batches = _FIRST_POINTS, list[Array]()
    while True:
        start = sum(_FIRST_POINTS for _ in batches)
        batches += [
            _tally(design, drifts, first, obeys_futility) for first in range(start, points, _FIRST_POINTS)
        ]
        by_shift = np.mean(batches, axis=0)
        error = _STANDARD_ERRORS * by_shift[: drifts.size + 2].std(axis=1, ddof=1).max() / math.sqrt(_SHIFTS)
        if is_rough or error <= LARGEST_ERROR:
            break
        if (points := 2 * points) > _MOST_POINTS:
            raise unconverged("the power of the hypotheses")
    return _summarise(design, drifts, by_shift.mean(axis=1), float(error), obeys_futility)


def null_configurations(design: JointDesign) -> list[tuple[float, ...]]:
    """Return the true effects at which the familywise error rate is greatest, as far as a few can show it.

    First every hypothesis is true. Then each in turn is true on its boundary, while the other endpoints
    have their planning effects, and so pass their alpha on to it.
    """

    def effects_with(true: Sequence[Member]) -> tuple[float, ...]:
        # Hypotheses on one endpoint share one effect, which makes all of them true at the lowest boundary.
        nulls: dict[int, float] = {}
        for member in true:
            endpoint = member.setting.endpoint
            if member.source not in nulls or endpoint.benefit(nulls[member.source]) > 0:
                nulls[member.source] = endpoint.null_effect
        return tuple(nulls.get(member.source, member.setting.effect) for member in design.members)

    singly = (effects_with([member]) for member in design.members)
    return list(dict.fromkeys([effects_with(design.members), *singly]))


def _summarise(
    design: JointDesign, drifts: Array, means: Array, error: float, obeys_futility: bool
) -> JointCharacteristics:
    power, (p_success, familywise, n, n_squared), stops = np.split(means, [drifts.size, drifts.size + 4])
    efficacy, futility = stops.reshape(-1, 2).T
    sd = math.sqrt(max(n_squared - n**2, 0.0))
    if design.is_led_by_first and obeys_futility:
        exact = Evaluator(design.lead).at(drifts[:1])
        power[0] = p_success = exact.power[0]
        power = np.minimum(power, p_success)
        n, sd, (futility, efficacy) = exact.expected_n[0], float(exact.sd_n[0]), exact.stops[:2, :, 0]
    return JointCharacteristics(
        tuple(power.tolist()),
        float(p_success),
        float(familywise),
        float(n),
        sd,
        tuple(efficacy.tolist()),
        tuple(futility.tolist()),
        error,
    )


def _tally(design: JointDesign, drifts: Array, first_point: int, obeys_futility: bool) -> Array:
    """Run one batch of trials, and return the means of their outcomes, shaped (outcome, shift)."""
    checkpoint()
    lead, members, looks = design.lead, design.members, design.lead.looks
    noise = _stage_noise(members, len(looks) + 1, first_point)
    count, planned = noise.shape[-1], lead.n_planned or math.nan
    fractions = np.array([(0.0, *member.test.fractions, 1.0) for member in members]).T[..., None]
    planning_shares = np.array(design.planning_levels)[:, None] / design.alpha
    score, needed_share = np.zeros((len(members), count)), np.full((len(members), count), math.inf)
    n, total, ended_at = np.zeros(count), np.full(count, planned), np.zeros(count)
    rejected, is_running, stops = np.zeros(count, np.intp), np.ones(count, bool), []
    for index in range(len(looks) + 1):
        before, n = n, total
        if index < lead.look:
            n = np.full(count, looks[index].n)
        elif index < len(looks):
            n = lead.others.later_sizes(lead.n1, total)[index - lead.look]
        stage_z = noise[index] + drifts[:, None] * np.sqrt(n - before)
        score += np.sqrt(fractions[index + 1] - fractions[index]) * stage_z
        z = score / np.sqrt(fractions[index + 1])
        for row in range(len(members)):
            needed_share[row] = np.minimum(needed_share[row], _share_needed(design, row, index, z[row]))
        rejected = np.where(is_running, _closure(design, needed_share, rejected), rejected)
        if index == len(looks):
            ended_at = np.where(is_running, total, ended_at)
            break
        has_crossed = needed_share <= planning_shares * (1 + 1e-9)
        succeeds, is_futile = is_running & design.succeeds(rejected), z[0] < looks[index].futility
        is_futile &= ~has_crossed[0]
        enrolled = lead.pipeline.enrolled(index, n, total)
        if index + 1 == lead.look:
            total = design.rule.totals(z, has_crossed)
            is_futile |= np.isnan(total)
            total = np.where(is_futile, np.fmax(total, planned), total)
        is_futile &= is_running & ~succeeds & obeys_futility
        ended_at = np.where(succeeds | is_futile, enrolled, ended_at)
        is_running &= ~(succeeds | is_futile)
        stops += [succeeds, is_futile]
    true = sum(1 << row for row, drift in enumerate(drifts) if drift <= 1e-12)
    each = [rejected >> row & 1 for row in range(len(members))]
    outcomes = [*each, design.succeeds(rejected), rejected & true != 0, ended_at, ended_at**2, *stops]
    return np.array([outcome.reshape(_SHIFTS, -1).mean(axis=1) for outcome in outcomes])


def _closure(design: JointDesign, needed_share: Array, rejected: Sets) -> Sets:
    """Return each trial's rejections once alpha has been passed on as far as it goes."""
    rejected, trials = rejected.copy(), np.arange(rejected.size)
    while trials.size:
        new = np.zeros(trials.size, np.intp)
        for row, needed in enumerate(needed_share):
            new |= (design.graph.shares[:, row][rejected[trials]] >= needed[trials]).astype(np.intp) << row
        rejected[trials] |= new
        trials = trials[new != 0]
    return rejected


def _share_needed(design: JointDesign, row: int, analysis: int, z: Array) -> Array:
    """Return the smallest share of alpha, among those that it can get, at which each z reaches its bound."""
    shares = np.unique(design.graph.shares[:, row])
    shares, test = shares[shares > 0], design.members[row].test
    if not shares.size:
        return np.full(z.size, math.inf)
    solved = shares
    if shares.size > _EXACT_SHARES:
        solved = np.geomspace(shares[0], shares[-1], _EXACT_SHARES)
    bounds = np.array([test.bounds(design.alpha * share)[analysis] for share in solved.tolist()])
    if solved is not shares and np.isfinite(bounds).all():
        wanted, known = ([-z_of_tail(design.alpha * share) for share in some] for some in (shares, solved))
        bounds = np.interp(wanted, known, bounds)
    elif solved is not shares:
        return np.full(z.size, math.inf)
    return np.append(shares, math.inf)[np.searchsorted(-bounds, -z)]


def _stage_noise(members: Sequence[Member], stages: int, first_point: int) -> Array:
    """Return each stage's z less its mean, shaped (stage, hypothesis, trial)."""
    sources = 1 + max(member.source for member in members)
    normal = _normal_points(stages * sources, first_point).reshape(stages, sources, -1)
    rows = [
        one.correlation * normal[:, 0] + math.sqrt(1 - one.correlation**2) * normal[:, one.source]
        for one in members
    ]
    return np.stack(rows, axis=1)


@lru_cache(maxsize=4)
def _normal_points(dimensions: int, first_point: int) -> Array:
    """Return one batch of the sample as standard normal values, shaped (dimension, shift and point)."""
    from scipy.stats.qmc import Sobol  # loaded late, since a trial with one hypothesis never needs it

    sequence = Sobol(dimensions, scramble=False, bits=30)
    if first_point:
        sequence.fast_forward(first_point)
    digits = np.rint(sequence.random(_FIRST_POINTS).T * 2**30).astype(np.int64)
    # A linear congruential generator in whole numbers gives the same digital shifts on every computer.
    state, shifts = 1, []
    for _ in range(dimensions * _SHIFTS):
        state = (6364136223846793005 * state + 1442695040888963407) % 2**64
        shifts.append(state >> 34)
    shifted = digits[:, None, :] ^ np.reshape(shifts, (dimensions, _SHIFTS, 1))
    return ndtri((shifted.reshape(dimensions, -1) + 0.5) / 2**30)
