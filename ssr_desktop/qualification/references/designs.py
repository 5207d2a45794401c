"""Reference values for bounds, sample sizes, recalculation rules and optimal designs."""

from collections.abc import Iterator
from typing import Any

from ssr_desktop.api import design
from ssr_desktop.reports.parts.json_values import Json

from . import plans as source
from .case import Case, case
from .plans import KNOWN_SD, ONE_ARM_WITH_PRIOR, combination, plan, rule

_ROW = "by_effect.0"


def _design(
    requirement: str, reference: str, document: Json, at: float | None = None, z1: float = 1.0
) -> Case:
    effect = document["effect"] if at is None else at
    return case(requirement, reference, design, document, effects=[effect], z1=[z1])


def cases() -> Iterator[Case]:
    """Yield the cases for designs. Sample sizes are totals, even where the source gives them for each arm."""
    yield from (*_bounds(), *_rules(), *_lsw(), *_optimal())


def _bounds() -> Iterator[Case]:
    yield (
        _design("O'Brien-Fleming bound", source.RPACT, combination(200, 400, efficacy="obrien_fleming"))
        .gives(1e-5, efficacy=2.7965097, critical_value=1.977431)
        .gives(1e-5, _ROW, power=0.8482275)
        .gives(0.01, _ROW, expected_n=350.04445)
    )
    unequal = {"type": "normal", "sd": 12, "allocation_ratio": 2}
    pocock = combination(120, 300, endpoint=unequal, effect=4, efficacy="pocock", futility=0.3, binding=True)
    yield (
        _design("Pocock bound, binding futility, 2:1", source.RPACT, pocock)
        .gives(1e-5, efficacy=2.1812921)
        .gives(1e-5, _ROW, power=0.7107722)
    )
    margin, spending = {"type": "normal", "sd": 9, "null_effect": -2.5}, "spending_obrien_fleming"
    yield (
        _design(
            "Alpha spending, non-inferiority",
            source.RPACT,
            combination(300, 500, endpoint=margin, effect=0, efficacy=spending, futility=0),
        )
        .gives(1e-5, efficacy=2.6686301)
        .gives(1e-5, _ROW, power=0.8708845)
    )
    events = plan(
        "combination",
        endpoint={"type": "survival", "allocation_ratio": 2},
        effect=0.55,
        rounding="none",
        interim_fraction=0.7,
        efficacy=spending,
    )
    yield _design("Number of events for the target power", source.RPACT, events).gives(
        0.02, n_planned=100.29521
    )
    fisher = combination(200, 400, test="fisher", efficacy=2.2571292, futility=0, binding=True)
    yield _design("Fisher's product test", source.RPACT, fisher).gives(1e-7, critical_value=0.0034855)
    circular = combination(200, 400, test="circular", efficacy="implied", futility=0, binding=True)
    yield _design("Circular test", f"{source.CLOSED_FORM}: exp(−k²/2)/4 + Φ(−k)/2 = 0.025", circular).gives(
        1e-6, critical_value=2.2667997
    )
    yield _design(
        "Sample size for expected power",
        source.KUNZMANN,
        plan("combination", interim_fraction=0.33, **ONE_ARM_WITH_PRIOR),
    ).gives(n_planned=79)


def _herrmann(recalculation: Json, **keys: Any) -> Json:
    return combination(100, 200, effect=0.4, efficacy="pocock", futility=0, rule=recalculation, **keys)


def _rules() -> Iterator[Case]:
    yield (
        _design(
            "Conditional power rule, whole patients",
            source.BRUTE_FORCE,
            _herrmann(rule(n_min=104, n_max=400)),
            at=0.2,
        )
        .gives(1e-5, type_one_error=0.0248921)
        .gives(1e-4, _ROW, power=0.3703369)
        .gives(0.02, _ROW, expected_n=287.60981, sd_n=131.54815)
    )
    naive = rule(n_min=30, n_max=160, effect="predictive", floor=0.8)
    yield (
        _design(
            "Restricted predictive power rule",
            source.BRUTE_FORCE,
            combination(26, 79, rounding="none", rule=naive, **ONE_ARM_WITH_PRIOR),
        )
        .gives(0.1, expected_n=48.33)
        .gives(0.001, expected_power=0.6715)
    )
    promising = rule("promising_zone", zone_lower=0.36, n_max=400)
    for name, recalculation, score in (
        ("observed", rule(n_min=102, n_max=400), 0.621),
        ("restricted, smoothing R1", rule(n_min=102, n_max=400, floor=0.6, smoothing="mean"), 0.557),
        ("promising zone, smoothing R2", promising | {"smoothing": "mean_plus_sd"}, 0.652),
    ):
        yield _design(f"Conditional score, {name}", source.HERRMANN, _herrmann(recalculation), at=0.3).gives(
            0.012, _ROW, conditional_score=score
        )
    conventional: Json = {"power": 0.9, "rounding": "none", "test": "unweighted"}
    zone = rule("promising_zone", zone_lower=0.5, n_max=936)
    yield (
        _design(
            "Chen-DeMets-Lan test",
            source.BRUTE_FORCE,
            combination(234, 468, rule=zone, **conventional),
            z1=1.5,
        )
        .gives(1e-5, type_one_error=0.023807)
        .gives(0.01, "by_z1.0", n=912.0429)
    )
    edge = rule("promising_zone", zone_lower="mehta_pocock", n_max=800)
    yield _design(
        "Mehta-Pocock edge", source.BRUTE_FORCE, combination(200, 400, rule=edge, **conventional)
    ).gives(0.001, zone_lower=0.3576)
    for name, recalculation in (
        ("A rule in three steps", rule(n_min=104, n_max=400, steps=3)),
        ("The best-scoring rule", rule("best_score", n_max=400)),
    ):
        yield _design(
            f"{name} controls the type I error rate",
            f"{source.BRUTE_FORCE} of the same test",
            _herrmann(recalculation),
        ).gives(1e-5, type_one_error=0.0248921)


def _lsw() -> Iterator[Case]:
    knee: Json = {"effect": 0.35, "rounding": "none", "target": 0.8}
    standard = knee | {"n1": 100, "futility": 1, "efficacy": 2.76}
    yield _design("LSW", source.BOWDEN, plan("lsw", **standard)).gives(0.0006, critical_value=1.923)
    yield _design("LSW with a maximum sample size", source.BOWDEN, plan("lsw", n_max=280, **standard)).gives(
        0.0006, critical_value=1.936
    )
    yield (
        _design("Reverse LSW", source.BOWDEN, plan("lsw_reverse", futility=1.08, n_max=384, **knee))
        .gives(0.015, efficacy=2.32)
        .gives(2, n1=142, expected_n=222)
    )


def _optimal() -> Iterator[Case]:
    point: Json = {"endpoint": KNOWN_SD, "effect": 0.4, "rounding": "none"}
    yield (
        _design("Optimal design", source.ADOPTR, plan("optimal", **point))
        .gives(0.01, expected_n=159.918, efficacy=2.291)
        .gives(1e-5, expected_power=0.8)
    )
    yield _design(
        "Optimal group sequential design", source.ADOPTR, plan("optimal", family="group_sequential", **point)
    ).gives(0.04, expected_n=161.906)
    yield _design(
        "Optimal design with a minimum conditional power",
        source.ADOPTR,
        plan("optimal", min_conditional_power=0.7, **point),
    ).gives(0.04, expected_n=159.966)
    yield _design(
        "Optimal design under a prior",
        "Separate point-wise Lagrangian solution",
        plan("optimal", rounding="none", **ONE_ARM_WITH_PRIOR),
    ).gives(0.01, expected_n=54.896)
