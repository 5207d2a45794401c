"""Stage-wise inference over several looks that stays exact after the sample size has changed.

Until a change the sample sizes do not depend on the data, so the usual ordering applies. The result after it
is mapped to the result of the unchanged trial that is equally extreme, given the data at the change
(Brannath, Mehta and Posch 2009; Gao, Liu and Mehta 2013). Each stage enters by its z at the true effect.
A skipped look is such a change too: the unchanged trial has that look, and the real one passes it freely.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.designs.other_looks import PlannedLook, corridor_of, score_means
from ssr_desktop.core.numerics.crossing import ABOVE, BELOW, Corridor
from ssr_desktop.core.numerics.normal import Array, Numbers, Rows, clipped
from ssr_desktop.core.numerics.roots import bracketed_roots
from ssr_desktop.core.stages.statistics import Side, StageStatistic

from .confidence_distribution import ConfidenceDistribution

Looks = NDArray[np.intp]
_MARGIN = 1e-9


@dataclass(frozen=True)
class SizeChange:
    """A look at which the sample size could change, with the trial as it was intended until then."""

    look: int  # counted from 1
    sizes: tuple[float, ...]  # cumulative, by analysis: observed up to this look, and intended after it
    skipped: tuple[PlannedLook, ...] = ()  # the looks intended to come next, with their binding bounds


@dataclass(frozen=True)
class PathDistribution(ConfidenceDistribution):
    """The confidence distribution of trials with several looks.

    Each row is one trial, and all ended with the same stage. `first` combines the stages up to the last look.
    """

    stages: tuple[StageStatistic, ...] = ()  # the statistic of each stage separately
    changes: tuple[SizeChange, ...] = ()

    def binding_shortfall(self, benefit: Numbers, rows: Rows, side: Side) -> Array:
        passed, corridor = len(self.stages) - 1, corridor_of(self._held_looks)
        scores = side * np.cumsum(self._weighted(benefit, rows, side), axis=0)[:passed]
        gaps = (corridor.lower[:passed, None] - scores) / np.sqrt(corridor.times[:passed, None])
        return gaps.max(axis=0, initial=-np.inf)

    def _p(self, benefit: Numbers, rows: Rows, side: Side, c2_excess: Numbers) -> Array:
        shifted, count = self._weighted(benefit, rows, side), len(self.stages)
        moves = self._steps_of_stages[:, :count] @ (self._observed[:, rows] - shifted)
        # A result is the look at which it ends, and its score there less the drift.
        driftless, last = np.cumsum(shifted, axis=0), self._end_index[count - 1]
        ends_at, score = np.full(shifted.shape[1], last), driftless[-1].copy()
        restored: tuple[PlannedLook, ...] = ()
        for change in reversed(self.changes):
            if change.look >= count or (change.look >= len(self._held_looks) and not change.skipped):
                continue
            look, so_far = self._end_index[change.look - 1] + 1, driftless[change.look - 1]
            sizes = np.interp(self._times, [0, *self._times[self._end_index]], [0, *change.sizes])
            planned = np.diff(score_means(sizes, self._times), prepend=0.0)
            unchanged = np.multiply.outer(planned[look:], moves[:look].sum(axis=0) / planned[:look].sum())
            starts = self._observed[: change.look, rows].sum(axis=0)
            chance = _Remainder(self._corridor(restored), look, starts).beyond(
                moves[look:], ends_at - look, score - so_far
            )
            restored += change.skipped
            latest = np.where(self._has_crossed[rows], self._times.size - 1, last) - look
            image_at, image = _Remainder(self._corridor(restored), look, starts).image(
                unchanged, chance, latest
            )
            # A result so harmful that this probability rounds to 1 keeps its own z instead.
            spans = self._times[np.array([ends_at, image_at + look])] - self._times[look - 1]
            same_z = (score - so_far) * np.sqrt(spans[1] / spans[0])
            image = np.where(chance > 1 - 2 * _MARGIN, np.minimum(image, same_z), image)
            # With no drift the two trials are identical, and the result must stay exactly as it is.
            moved = np.abs(moves[look:]).max(axis=0) + np.abs(unchanged).max(axis=0) + len(change.skipped) > 0
            ends_at[moved], score[moved] = (image_at + look)[moved], (image + so_far)[moved]
            moves[look:] = unchanged
        return _Remainder(self._corridor(restored), 0, np.zeros(score.size)).beyond(moves, ends_at, score)

    def _weighted(self, benefit: Numbers, rows: Rows, side: Side) -> Array:
        weights = np.sqrt(np.diff(self._times[self._end_index], prepend=0.0))[: len(self.stages), None]
        return weights * clipped(np.array([stage(benefit, rows, side) for stage in self.stages]), -1e6, 1e6)

    @cached_property
    def _observed(self) -> Array:
        return self._weighted(0.0, slice(None), Side.LOWER)

    @cached_property
    def _held_looks(self) -> tuple[PlannedLook, ...]:
        """Return the looks that were held, without non-binding futility bounds (see `Ordering.beyond`)."""
        return self.ordering.design.without_optional_stops().looks

    def _corridor(self, restored: tuple[PlannedLook, ...]) -> Corridor:
        """Return the bounds at every look. A skipped one has none, unless it is among those restored."""
        skipped = (
            look if look in restored else replace(look, futility=-np.inf, efficacy=np.inf)
            for change in self.changes
            for look in change.skipped
        )
        return corridor_of(sorted([*self._held_looks, *skipped], key=lambda look: look.fraction))

    @cached_property
    def _times(self) -> Array:
        return np.append(self._corridor(()).times, 1.0)

    @cached_property
    def _end_index(self) -> Looks:
        """Return the index in `_times` at which each stage ends."""
        return np.searchsorted(self._times, [*(look.fraction for look in self._held_looks), 1.0])

    @cached_property
    def _steps_of_stages(self) -> Array:
        """Return the share of each stage (column) that falls in each step between `_times` (row)."""
        stage_of_step = np.searchsorted(self._end_index, np.arange(self._times.size))
        lengths = np.diff(self._times, prepend=0.0)[:, None] * np.eye(self._end_index.size)[stage_of_step]
        return lengths / lengths.sum(axis=0)

    @cached_property
    def _has_crossed(self) -> NDArray[np.bool_]:
        """Say for each trial whether it crossed a bound or ran to its end.

        A trial that was stopped inside its bounds keeps its look in the backward image.
        """
        last, score, held = len(self.stages) - 1, self._observed.sum(axis=0), corridor_of(self._held_looks)
        lower, upper = (np.append(side, 0.0)[last] for side in (held.lower, held.upper))
        return (score < lower) | (score >= upper - 1e-12)


@dataclass(frozen=True)
class _Remainder:
    """The rest of each trial after look number `look`, given its score there. Index 0 is the next look."""

    whole: Corridor
    look: int
    starts: Array

    def beyond(self, moves: Array, ends_at: Looks, gains: Array) -> Array:
        """Return the probability of a result at least as extreme as `gains` at the looks `ends_at`.

        `gains` are increases in the score less the drift. `moves` is the drift of the score by step and
        trial.
        """
        chances, means = np.empty(gains.size), np.cumsum(moves, axis=0)
        for last in np.unique(ends_at):
            rows = np.flatnonzero(ends_at == last)
            chances[rows] = self._beyond_at(int(last), means, gains[rows], rows)
        return clipped(chances, 0.0, 1.0)

    def image(self, moves: Array, chances: Array, latest: Looks) -> tuple[Looks, Array]:
        """Return the look and gain in score that have these tail probabilities under the drifts `moves`."""
        means, count = np.cumsum(moves, axis=0), len(moves) - 1
        interim = self._up_to(count)
        has_stopped = np.cumsum(
            Corridor(interim.times[:-1], interim.lower[:-1], interim.upper[:-1]).exits(
                self.starts, means[:-1], paired=True
            ),
            axis=1,
        )
        goes_on = (chances > has_stopped[ABOVE]) & (chances < 1 - has_stopped[BELOW])
        goes_on |= (has_stopped[ABOVE] + has_stopped[BELOW] == 0) | (
            (has_stopped[BELOW] == 0) & (chances == 1)
        )
        ends_at, gains = np.minimum(goes_on.sum(axis=0), latest), np.empty(chances.size)
        for last in map(int, np.unique(ends_at)):
            rows, reach = np.flatnonzero(ends_at == last), 37 * float(np.sqrt(interim.times[last]))
            ends = [self._beyond_at(last, means, np.full(rows.size, end), rows) for end in (reach, -reach)]

            def excess(gain: Array, target: Array, rows: Array, last: int = last) -> Array:
                return self._beyond_at(last, means, gain, rows.astype(np.intp)) - target

            # The target stays just inside the attainable range, whose ends have integration error.
            lowest, highest = ends[0] * (1 + _MARGIN) + 1e-290, ends[1] * (1 - _MARGIN)
            is_open = lowest < highest
            gains[rows] = 0.0
            target = clipped(chances[rows], lowest, highest)[is_open]
            gains[rows[is_open]] = bracketed_roots(
                excess, -reach, reach, target, rows[is_open].astype(float), tolerance=1e-10
            )
        return ends_at, gains

    def _beyond_at(self, last: int, means: Array, gains: Array, rows: Looks) -> Array:
        payoff = np.zeros((1, 2, last + 1))
        payoff[0, ABOVE] = 1.0
        # The last bound is put at zero, and each trial's own threshold goes into its mean.
        starts = self.starts[rows]
        shifted = np.vstack([means[:last, rows], -starts - gains])
        return self._up_to(last).expected(payoff, starts, shifted, paired=True)[0]

    def _up_to(self, last: int) -> Corridor:
        whole, before = self.whole, slice(self.look, self.look + last)
        times = np.diff(np.concatenate([[0.0], whole.times, [1.0]]))[
            self.look : self.look + last + 1
        ].cumsum()
        return Corridor(times, np.append(whole.lower[before], -np.inf), np.append(whole.upper[before], 0.0))
