"""Boundary-crossing probabilities of a Brownian motion, when each starting point has its own lower bounds.

This is the recursive integration of `crossing`, run forwards on one grid for each starting point.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ssr_desktop.core.progress import checkpoint

from .crossing import ABOVE, BELOW, DRIFT_SPREAD, HARM, PANEL, REACH, Corridor, differences, unit_grid
from .normal import LOG_SQRT_2PI, Array, density

_MOST_CELLS = 250_000  # in any one array


@dataclass(frozen=True, eq=False)
class Starts:
    """The starting points of the motions, each with its own lower bounds and mean displacements."""

    positions: Array  # by start
    lower: Array  # by look and start; each lies between the corridor's bound for harm and its upper bound
    means: Array  # by look and start: the motion's mean displacement for each unit of drift

    def part(self, chosen: slice) -> "Starts":
        return replace(
            self, positions=self.positions[chosen], lower=self.lower[:, chosen], means=self.means[:, chosen]
        )


def exits_with_own_bounds(corridor: Corridor, starts: Starts, drifts: Array) -> Array:
    """Return the exit probabilities, shaped (side, look, drift, start), as `Corridor.exits` does.

    The lower bounds of `starts` replace those of the corridor.
    """
    exits = np.zeros((corridor.sides, corridor.times.size, drifts.size, starts.positions.size))
    if not exits.size:
        return exits
    steps = differences(corridor.times)
    fastest = float((differences(starts.means) / steps[:, None]).max())
    if np.ptp(drifts) * fastest * math.sqrt(corridor.times[-1]) > DRIFT_SPREAD:
        is_low = drifts < drifts.min() + np.ptp(drifts) / 2
        for part in (is_low, ~is_low):
            exits[:, :, part] = exits_with_own_bounds(corridor, starts, drifts[part])
        return exits
    spans = _spans(corridor, starts, drifts)
    widths = (spans[1] - spans[0]).max(axis=1) / np.sqrt(np.minimum(steps[:-1], steps[1:]))
    panels = np.maximum(np.ceil(widths / PANEL), 1).astype(int).tolist()
    most_nodes = unit_grid(max(panels))[0].size
    chunk_size = max(1, _MOST_CELLS // (most_nodes * max(most_nodes, drifts.size)))
    for first in range(0, starts.positions.size, chunk_size):
        checkpoint()
        chosen = slice(first, first + chunk_size)
        exits[..., chosen] = _integrate_forwards(
            corridor, starts.part(chosen), drifts, spans[..., chosen], panels
        )
    return exits


def _spans(corridor: Corridor, starts: Starts, drifts: Array) -> Array:
    """Return the ends of each start's grid at every look but the last: within the bounds, and in reach."""
    reach = REACH * np.sqrt(corridor.times)[:, None]
    lowest = starts.positions + drifts.min() * starts.means - reach
    highest = starts.positions + drifts.max() * starts.means + reach
    ends = [np.clip(bound, lowest, highest) for bound in (starts.lower, corridor.upper[:, None])]
    return np.array(ends)[:, :-1]


def _integrate_forwards(
    corridor: Corridor, starts: Starts, drifts: Array, spans: Array, panels: list[int]
) -> Array:
    """Integrate the masses, shaped (start, drift, node), from look to look. Return the exit probabilities."""
    exits = np.zeros((corridor.sides, corridor.times.size, starts.positions.size, drifts.size))
    nodes, masses = starts.positions[:, None], np.ones((starts.positions.size, drifts.size, 1))
    sds, moves = np.sqrt(differences(corridor.times)), np.multiply.outer(differences(starts.means), drifts)
    for look, (sd, move) in enumerate(zip(sds.tolist(), moves, strict=True)):
        centres = nodes[:, None] + move[..., None]
        exits[ABOVE, look] = _mass_below(masses, -centres, -corridor.upper[look, None], sd)
        if look == len(panels):
            exits[BELOW, look] = masses.sum(axis=-1) - exits[ABOVE, look]
            break
        exits[BELOW, look] = _mass_below(masses, centres, starts.lower[look], sd)
        if corridor.harm is not None:
            exits[HARM, look] = _mass_below(masses, centres, corridor.harm[look, None], sd)
            exits[BELOW, look] -= exits[HARM, look]
        unit_nodes, unit_weights = unit_grid(panels[look])
        half = (spans[1, look] - spans[0, look])[:, None] / (2 * panels[look])
        following = spans[0, look, :, None] + half * unit_nodes
        if look == 0:
            densities = density((following[:, None] - centres) / sd) / sd
        else:
            densities = _propagate_density(masses, nodes, following, move, sd)
        nodes, masses = following, densities * (half * unit_weights)[:, None]
    return np.maximum(exits, 0.0).swapaxes(2, 3)


def _mass_below(masses: Array, centres: Array, bounds: Array, sd: float) -> Array | float:
    if np.isneginf(bounds).all():
        return 0.0
    mass: Array = np.einsum("sdn,sdn->sd", masses, ndtr((bounds[:, None, None] - centres) / sd))
    return mass


def _propagate_density(masses: Array, nodes: Array, following: Array, move: Array, sd: float) -> Array:
    """Return the density at the following nodes. One kernel serves every drift, which only tilts it."""
    usual = (move.min(axis=1, keepdims=True) + move.max(axis=1, keepdims=True)) / 2
    middle = following.mean(axis=1, keepdims=True)
    tilt, to, start = (
        ((move - usual) / sd)[..., None],
        (following - middle) / sd,
        (nodes + usual - middle) / sd,
    )
    # The floor keeps subnormal numbers, which are slow, out of the product.
    kernel = np.exp(np.maximum(-0.5 * (to[:, None] - start[..., None]) ** 2, -400.0) - LOG_SQRT_2PI) / sd
    return (masses * np.exp(-tilt * (start[:, None] + tilt / 2))) @ kernel * np.exp(tilt * to[:, None])
