"""Trials with a known SD of 1 in each of two arms, run stage by stage as the protocol words it.

It is written apart from the product, from which it takes only the weights, the efficacy bounds and the rule.
"""

import numpy as np

from tests.looks_oracle import onward


def _conditional_power(z, drift, sizes, fractions, upper):
    """From a look at the first of these sizes and fractions, with every later efficacy bound."""
    stages = np.diff(sizes)
    rows = [(n, t, -np.inf, bound) for n, t, bound in zip(stages, fractions[1:], upper[1:], strict=True)]
    return onward(np.array([z]), np.ones(1), fractions[0], rows, drift)[0][:, 1].sum()


def _is_short_of_power(z, value, drift, sizes, look, fractions, upper):
    """Bisect for the z with this power at each distinct total. A drift of None stands for the trend."""
    found = np.zeros(z.size, dtype=bool)
    for total in np.unique(sizes[-1]):
        rows = sizes[-1] == total
        path = sizes[:, rows][:, 0]
        slope = np.sqrt(np.diff(path, prepend=0) * np.diff(fractions, prepend=0))[: look + 1].sum()
        low, high = -10.0, 10.0
        for _ in range(18):
            middle = (low + high) / 2
            at = middle * fractions[look] ** 0.5 / slope if drift is None else drift
            power = _conditional_power(middle, at, path[look:], fractions[look:], upper[look:])
            low, high = (middle, high) if power < value else (low, middle)
        found[rows] = z[rows] < low
    return found


def simulated(document, design, effect, runs, seed=1):
    """Return the power, each trial's size, and the shares that stop by look: futility, efficacy, harm."""
    keys, random = document["design"], np.random.default_rng(seed)
    count, scale = len(design.looks), keys.get("futility_scale", "z")
    fractions = np.array([*(look.fraction for look in design.looks), 1.0])
    upper = np.array([*(look.efficacy for look in design.looks), design.test.critical_value])
    sizes = np.outer([*(look.n for look in design.looks), design.n_planned], np.ones(runs))
    stated = keys.get("futility")
    stated = stated if isinstance(stated, list) else [stated] * count
    score, outcomes, ended = np.zeros(runs), np.zeros(runs), np.zeros(runs)
    stops = np.zeros((3, count))
    for look in range(count + 1):
        added = sizes[look] - (sizes[look - 1] if look else 0)
        own = random.standard_normal(runs) + effect / 2 * np.sqrt(added)
        score += np.sqrt(np.diff(fractions, prepend=0)[look]) * own
        outcomes += 2 * np.sqrt(added) * own
        z, running = score / np.sqrt(fractions[look]), ended == 0
        if look == count:
            break
        wins, harms = z >= upper[look], (z <= -upper[look]) & keys.get("harm_bound", False)
        if stated[look] is None:
            futile = np.zeros(runs, dtype=bool)
        elif scale in ("z", "effect"):
            futile = (z if scale == "z" else outcomes / sizes[look]) < stated[look]
        else:
            drift = document["effect"] / 2 if scale == "assumed_power" else None
            futile = _is_short_of_power(z, stated[look], drift, sizes, look, fractions, upper)
        stops[:, look] = [np.mean(running & side) for side in (futile & ~wins & ~harms, wins, harms)]
        ended = np.where(running & (futile | wins | harms), sizes[look], ended)
        if look + 1 == design.look:
            growth = (design.sizing.size(z) - sizes[look]) / (sizes[-1] - sizes[look])
            totals = design.sizing.size(z)
            sizes[look + 1 :] = sizes[look] + growth * (sizes[look + 1 :] - sizes[look])
            sizes[-1] = totals
    return stops[1].sum() + np.mean(running & (z >= upper[-1])), np.where(running, sizes[-1], ended), stops
