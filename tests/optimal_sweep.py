"""Seeded optimal-design problems, and checks of their solutions that share no integration with the product.

Run `python -m tests.optimal_sweep [COUNT]` for the whole sweep. The tests take its first problems.
"""

import sys
import time
from collections import Counter

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

from ssr_desktop.core.errors import InputError
from ssr_desktop.study.plan.file import read_plan
from ssr_desktop.study.plan_fields.setting import setting_of
from tests.plans import ONE_ARM, plan, solve


def problem(seed):
    random = np.random.default_rng(seed)

    def between(least, greatest):
        return float(np.exp(random.uniform(np.log(least), np.log(greatest))))

    document = plan(type="optimal", endpoint=ONE_ARM, effect=1, alpha=between(0.001, 0.1))
    document |= {"power": random.uniform(0.5, 0.99), "rounding": str(random.choice(["whole", "none"]))}
    prior = [
        None,
        {"type": "normal", "sd": between(0.02, 0.3)},
        {"type": "normal", "sd": between(0.3, 5)},
        {"type": "normal", "sd": between(0.2, 2), "lower": random.uniform(-1, 0.5), "upper": between(1.2, 4)},
        {"type": "flat", "lower": random.uniform(-1, 0.5), "upper": between(1.2, 4)},
    ][random.integers(5)]
    document["prior"], fixed = prior, round(between(20, 50_000)) + 0.3
    scale = np.sqrt(setting_of(read_plan(document)).exact_fixed_size / fixed)
    if not np.isfinite(scale) or scale**2 * fixed <= 1:
        return problem(seed + 10**6)
    document["effect"] = scale
    if prior:
        prior |= {key: value * scale for key, value in prior.items() if key != "type"}
    limits = {
        "n1": round(fixed * random.uniform(0.1, 0.9)),
        "n_max": int(np.ceil(fixed * between(1.02, 2))),
        "n_min": round(fixed * random.uniform(0.92, 1.02)),
        "min_conditional_power": random.uniform(0.5, 0.95),
        "sd_weight": between(0.05, 1.5),
        "objective_effect": scale * random.choice([0, 0, 0.5, 1, 1.5]),
        "steps": int(random.integers(1, 7)),
    }
    if seed % 4:
        document["design"] |= {key: value for key, value in limits.items() if random.random() < 0.3}
    return document


def effects_of(document, n1, positive):
    """The prior on a fine grid, with all effects too large to leave any doubt in one last point."""
    prior, effect = document["prior"], document["effect"]
    if prior is None:
        return np.array([effect]), np.ones(1)
    lower, upper = prior.get("lower", -np.inf), prior.get("upper", np.inf)
    lower = max(lower, 0) if positive else lower
    if prior["type"] == "flat":
        belief = stats.uniform(lower, upper - lower)
    else:
        belief = stats.truncnorm(
            (lower - effect) / prior["sd"], (upper - effect) / prior["sd"], effect, prior["sd"]
        )
    sure = 16 / np.sqrt(n1)
    start, end = np.clip(belief.ppf([1e-11, 1 - 1e-11]), -sure, sure)
    nodes, weights = np.polynomial.legendre.leggauss(300)
    grid = start + (end - start) * (nodes + 1) / 2
    masses = belief.pdf(grid) * weights * (end - start) / 2
    return np.append(grid, [start, end]), np.append(masses, [belief.cdf(start), belief.sf(end)])


def cost_effects(document, n1):
    effect = document["design"].get("objective_effect")
    return effects_of(document, n1, False) if effect is None else (np.array([effect]), np.ones(1))


def rechecked(document, design):
    """Level, power, objective, least conditional power and the sizes, by a two-point rule on thin slices."""
    lower, upper = max(design.futility, -9), min(design.efficacy, 25)
    edges = np.union1d(
        np.linspace(lower, upper, 3001),
        np.append(design.sizing.size.edges(lower, upper), design.c2.edges(lower, upper)),
    )
    z1 = (edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + np.array([-1, 1]) / np.sqrt(12))).ravel()
    widths, n2, c2 = np.repeat(np.diff(edges) / 2, 2), design.n(z1) - design.n1, design.c2(z1)
    root_n1, arrives, succeeds, costs = np.sqrt(design.n1), 0, 0, 0
    level = ndtr(-upper) + widths @ (stats.norm.pdf(z1) * ndtr(-c2))
    effects, masses = effects_of(document, design.n1, True)
    for effect, mass in zip(effects, masses, strict=True):
        density = mass * np.exp(-((z1 - effect * root_n1) ** 2) / 2) / np.sqrt(2 * np.pi)
        arrives, succeeds = arrives + density, succeeds + density * ndtr(effect * np.sqrt(n2) - c2)
    power = masses @ ndtr(effects * root_n1 - upper) + widths @ succeeds
    for effect, mass in zip(*cost_effects(document, design.n1), strict=True):
        costs = costs + widths * mass * np.exp(-((z1 - effect * root_n1) ** 2) / 2) / np.sqrt(2 * np.pi)
    sd = np.sqrt(max(costs @ n2**2 - (costs @ n2) ** 2, 0))
    objective = design.n1 + costs @ n2 + document["design"].get("sd_weight", 0) * sd
    return level, power, objective, (succeeds / (arrives + 1e-300)).min(), design.n1 + n2


def faults(document, design):
    level, power, _, conditional_power, sizes = rechecked(document, design)
    keys = document["design"]
    kept = {
        "level": level <= document["alpha"] + 1e-10,
        "power": power >= document["power"] - 1e-9,
        "conditional power": conditional_power >= keys.get("min_conditional_power", 0) - 1e-9,
        "sizes": keys.get("n_min", 0) - 1e-6
        <= sizes.min()
        <= sizes.max()
        <= keys.get("n_max", np.inf) + 1e-6,
        "first stage": abs(design.n1 - keys.get("n1", design.n1)) < 1e-6,
        "steps": np.unique(sizes).size <= keys.get("steps", np.inf),
        "whole": document["rounding"] == "none" or not (np.append(sizes, design.n1) % 1).any(),
    }
    return [name for name, holds in kept.items() if not holds]


def lower_bound(document, n1, fixed):
    """No design with this first stage has a smaller mean size: the dual problem, by brute force."""
    keys, alpha = document["design"], document["alpha"]
    z1, step = np.linspace(-6, 9, 151, retstep=True)
    least, greatest = (
        max(keys.get("n_min", 0) - n1, 1e-3 * fixed),
        min(keys.get("n_max", 250_000) - n1, 300 * fixed),
    )
    n2 = np.geomspace(least, greatest, 200)
    effects, masses = effects_of(document, n1, True)
    arrives = masses * stats.norm.pdf(z1[:, None] - effects * np.sqrt(n1))
    cost_at, cost_masses = cost_effects(document, n1)
    costs, null = stats.norm.pdf(z1[:, None] - cost_at * np.sqrt(n1)) @ cost_masses, stats.norm.pdf(z1)
    c2 = np.linspace(-3, 8, 221)
    succeeds = np.array([arrives @ ndtr(effects[:, None] * np.sqrt(n) - c2) for n in n2])
    beyond = masses @ ndtr(effects * np.sqrt(n1) - z1[-1] - step / 2)

    def dual(log_prices):
        per_level, per_power = fixed * np.exp(log_prices)
        by_size = (per_level * null[:, None] * ndtr(-c2) - per_power * succeeds).min(axis=2)
        goes_on = (n2[:, None] * costs + by_size).min(axis=0)
        best = np.minimum(np.minimum(goes_on, per_level * null - per_power * arrives.sum(axis=1)), 0)
        return n1 + step * best.sum() - per_level * alpha + per_power * (document["power"] - beyond)

    prices = -np.log(stats.norm.pdf(ndtri([alpha, document["power"]])) * 2)
    for _ in range(2):
        options = {
            "xatol": 3e-3,
            "fatol": 1e-5,
            "initial_simplex": prices + np.array([[0, 0], [0.5, 0], [0, 0.5]]),
        }
        prices = optimize.minimize(
            lambda x: -dual(x) / fixed, prices, method="Nelder-Mead", options=options
        ).x
    return dual(prices)


def greatest_power(document):
    """A bound on the power within the plan's limits: the dual problem again, always at the maximum sample
    size.
    """
    keys = document["design"]
    n1, n2 = keys["n1"], keys.get("n_max", 250_000) - keys["n1"]
    (z1, step), c2 = np.linspace(-6, 9, 1501, retstep=True), np.linspace(-3, 12, 1501)
    effects, masses = effects_of(document, n1, True)
    arrives, null = masses * stats.norm.pdf(z1[:, None] - effects * np.sqrt(n1)), stats.norm.pdf(z1)
    succeeds, total = arrives @ ndtr(effects[:, None] * np.sqrt(n2) - c2), arrives.sum(axis=1)
    succeeds[succeeds < keys["min_conditional_power"] * total[:, None]] = -np.inf

    def dual(log_price):
        price = np.exp(log_price)
        best = np.maximum((succeeds - price * null[:, None] * ndtr(-c2)).max(axis=1), total - price * null)
        return price * document["alpha"] + step * np.maximum(best, 0).sum()

    beyond = masses @ ndtr(effects * np.sqrt(n1) - z1[-1] - step / 2)
    return beyond + optimize.minimize_scalar(dual, bounds=(-5, 10), method="bounded").fun


def refusal(document, error):
    key = error.problems[0].key
    if key == "design.min_conditional_power" and "n1" in document["design"]:
        is_right = greatest_power(document) < document["power"]
        return f"refused, and {'' if is_right else 'not '}shown to be infeasible: {key}"
    return f"refused: {key or 'did not converge'}"


def outcome(seed):
    document, start = problem(seed), time.perf_counter()
    try:
        solved = solve(document)
    except InputError as error:
        return {"seed": seed, "result": refusal(document, error)}
    found = {"seed": seed, "seconds": time.perf_counter() - start}
    found["result"] = ", ".join(faults(document, solved.design)) or "solved"
    objective, fixed = rechecked(document, solved.design)[2], solved.setting.exact_fixed_size
    if document["rounding"] == "whole":
        unrounded = document | {"rounding": "none"}
        try:
            found["rounding"] = objective / rechecked(unrounded, solve(unrounded).design)[2] - 1, fixed
        except InputError:
            found["result"] = "solved whole, but refused unrounded"
    elif not {"steps", "sd_weight", "min_conditional_power"} & document["design"].keys():
        found["gap"] = objective / lower_bound(document, solved.design.n1, fixed) - 1
    return found


def main(count):
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, range(count), chunksize=5))
    for result, times in Counter(o["result"] for o in outcomes).most_common():
        seeds = [o["seed"] for o in outcomes if o["result"] == result]
        print(f"{result}: {times}", seeds if result != "solved" else "")
    figures = {
        "seconds": [(o["seconds"], o["seed"]) for o in outcomes if "seconds" in o],
        "% above the lower bound": [(100 * o["gap"], o["seed"]) for o in outcomes if "gap" in o],
    }
    for name, is_ordinary in (("from 100 patients", True), ("below 100", False)):
        costs = [(o["rounding"], o["seed"]) for o in outcomes if "rounding" in o]
        figures[f"% for whole patients, {name}"] = [
            (100 * c, s) for (c, n), s in costs if (n >= 100) == is_ordinary
        ]
    for name, pairs in figures.items():
        worst = ", ".join(f"{value:.3f} (seed {seed})" for value, seed in sorted(pairs)[:-4:-1])
        print(
            f"{name}: {len(pairs)} problems, median {np.median([p[0] for p in pairs]):.3f}, greatest {worst}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
