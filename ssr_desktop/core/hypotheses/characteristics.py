"""The power of several hypotheses and their familywise error rate, from a fixed quasi-Monte Carlo sample.

The sample is Sobol's, unscrambled, under eight fixed shifts whose spread gives the error. It is the same for
every design and effect, so curves are smooth and results repeat. Each stage's z is taken as normal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.errors import refuse, unconverged
from ssr_desktop.core.numerics.normal import Array, z_of_tail
from ssr_desktop.core.progress import checkpoint

from .design import JointDesign, Member, Sets

LARGEST_ERROR = 0.002
_SHIFTS = 8
_FIRST_POINTS, _MOST_POINTS = 2**12, 2**17  # for each shift
_ROUGH_POINTS = 2**9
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
    error_of_familywise: float  # the same bound for the familywise error rate alone


def joint_characteristics(
    design: JointDesign, effects: Sequence[float], obeys_futility: bool = True, is_rough: bool = False
) -> JointCharacteristics:
    """Return the characteristics at these true effects, one for each hypothesis on its natural scale.

    The sample grows until its error is at most `LARGEST_ERROR`. With `is_rough`, as for the points of a
    curve, a small one serves. What the first hypothesis decides alone is integrated instead.
    """
    design.require_one_effect_each()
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
            _tally(design, drifts, first, _ROUGH_POINTS if is_rough else _FIRST_POINTS, obeys_futility)
            for first in range(start, points, _FIRST_POINTS)
        ]
        by_shift = np.mean(batches, axis=0)
        errors = _STANDARD_ERRORS * by_shift[: drifts.size + 2].std(axis=1, ddof=1) / math.sqrt(_SHIFTS)
        if is_rough or errors.max() <= LARGEST_ERROR:
            break
        if (points := 2 * points) > _MOST_POINTS:
            raise unconverged("the power of the hypotheses")
    return _summarise(design, drifts, by_shift.mean(axis=1), errors, obeys_futility)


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


@dataclass(frozen=True)
class _Ladder:
    """The distinct positive shares of alpha that one hypothesis can get, ranked from 1 for the smallest."""

    bounds: Array  # shaped (analysis, rank), and falling as the share rises
    rank: NDArray[np.uint8]  # of its share, by the set of rejected hypotheses; 0 where it has none
    planning_rank: int

    def short_of(self, analysis: int, z: Array) -> NDArray[np.uint8]:
        """Count the bounds that each z misses. It reaches its bound at any share of a higher rank."""
        bounds = self.bounds[analysis]
        if bounds.size > 2 * _EXACT_SHARES:
            return np.searchsorted(-bounds, -z).astype(np.uint8)
        return (z < bounds[:, None]).sum(axis=0, dtype=np.uint8)


def _summarise(
    design: JointDesign, drifts: Array, means: Array, errors: Array, obeys_futility: bool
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
        float(errors.max()),
        float(errors[-1]),
    )


def _tally(design: JointDesign, drifts: Array, first_point: int, points: int, obeys_futility: bool) -> Array:
    """Run one batch of trials, and return the means of their outcomes, shaped (outcome, shift)."""
    checkpoint()
    lead, members, looks = design.lead, design.members, design.lead.looks
    noise = _stage_noise(members, len(looks) + 1, first_point, points)
    count, planned = noise.shape[-1], lead.n_planned or math.nan
    fractions = np.array([(0.0, *member.test.fractions, 1.0) for member in members]).T[..., None]
    ladders = _ladders(design)
    planning_ranks = np.array([ladder.planning_rank for ladder in ladders], np.uint8)[:, None]
    score, short_of = np.zeros((len(members), count)), np.full((len(members), count), 255, np.uint8)
    n, total, ended_at = np.zeros(count), np.full(count, planned), np.zeros(count)
    rejected, is_running, stops = np.zeros(count, np.intp), np.ones(count, bool), []
    for index in range(len(looks) + 1):
        before, n = n, total
        if index < lead.look:
            n = np.full(count, looks[index].n)
        elif index < len(looks):
            n = lead.others.later_sizes(lead.n1, total)[index - lead.look]
        z, root = noise[index], np.sqrt(n - before)
        # Row by row and in place, the arrays stay in the processor's cache.
        for row, ladder in enumerate(ladders):
            z[row] += drifts[row] * root
            score[row] += np.sqrt(fractions[index + 1, row] - fractions[index, row]) * z[row]
            np.divide(score[row], np.sqrt(fractions[index + 1, row]), out=z[row])
            np.minimum(short_of[row], ladder.short_of(index, z[row]), out=short_of[row])
        rejected = np.where(is_running, _closure(ladders, short_of, rejected), rejected)
        if index == len(looks):
            ended_at = np.where(is_running, total, ended_at)
            break
        has_crossed = short_of < planning_ranks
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
    sets = rejected.astype(np.uint8)
    each = [sets & np.uint8(1 << row) != 0 for row in range(len(members))]
    outcomes = [*each, design.succeeds(rejected), rejected & true != 0, ended_at, ended_at**2, *stops]
    return np.array([outcome.reshape(_SHIFTS, -1).mean(axis=1) for outcome in outcomes])


def _closure(ladders: Sequence[_Ladder], short_of: NDArray[np.uint8], rejected: Sets) -> Sets:
    """Return each trial's rejections once alpha has been passed on as far as it goes."""
    sets = rejected.astype(np.uint8)
    while True:
        before = sets.copy()
        for row, ladder in enumerate(ladders):
            sets |= (ladder.rank.take(sets) > short_of[row]).view(np.uint8) * np.uint8(1 << row)
        if np.array_equal(sets, before):
            return sets.astype(np.intp)


@lru_cache(maxsize=2)
def _ladders(design: JointDesign) -> list[_Ladder]:
    ladders = []
    for member, by_set, level in zip(
        design.members, design.graph.shares.T, design.planning_levels, strict=True
    ):
        shares = solved = np.unique(by_set[by_set > 0])
        if shares.size > _EXACT_SHARES:
            solved = np.geomspace(shares[0], shares[-1], _EXACT_SHARES)
        by_share = [member.test.bounds(design.alpha * share) for share in solved.tolist()]
        bounds = np.reshape(by_share, (solved.size, len(design.lead.looks) + 1)).T
        if solved is not shares:
            wanted, known = (
                [-z_of_tail(design.alpha * share) for share in some] for some in (shares, solved)
            )
            never = np.full(shares.size, math.inf)
            bounds = np.array(
                [np.interp(wanted, known, z) if np.isfinite(z).all() else never for z in bounds]
            )
        rank = np.searchsorted(shares, by_set, side="right").astype(np.uint8)
        ladders.append(_Ladder(bounds, rank, int((shares <= level / design.alpha * (1 + 1e-9)).sum())))
    return ladders


def _stage_noise(members: Sequence[Member], stages: int, first_point: int, points: int) -> Array:
    """Return each stage's z less its mean, shaped (stage, hypothesis, trial)."""
    sources = 1 + max(member.source for member in members)
    normal = _normal_points(stages * sources, first_point)[..., :points].reshape(stages, sources, -1)
    noise, first = np.empty((stages, len(members), normal.shape[-1])), normal[:, 0].astype(float)
    for row, one in enumerate(members):
        np.multiply(normal[:, one.source], math.sqrt(1 - one.correlation**2), out=noise[:, row], dtype=float)
        noise[:, row] += one.correlation * first
    return noise


@lru_cache(maxsize=8)
def _normal_points(dimensions: int, first_point: int) -> NDArray[np.float32]:
    """Return one batch of the sample as standard normal values, shaped (dimension, shift, point)."""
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
    return ndtri((shifted + 0.5) / 2**30).astype(np.float32)  # to halve the cache; sums are in full precision
