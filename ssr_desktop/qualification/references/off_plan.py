"""Reference values for trials that do not go to plan."""

from collections.abc import Iterator

from ssr_desktop.api import design, final, interim

from . import plans as source
from .case import Case, case
from .plans import by_arm, combination, rule

_PAIN = {"type": "normal", "sd": 20}
_ZONE = rule("promising_zone", zone_lower=0.5, n_max=520)
_ONE_RATE = {"type": "binary", "control_rate": 0.1, "arms": 1}


def cases() -> Iterator[Case]:
    """Yield cases for late looks, another SD, a harmful or eventless stage, and exact and pooled tests."""
    yield from (*_conventional_test(), *_means(), *_rates())
    yield case(
        "A hazard ratio with its interval",
        source.CLOSED_FORM,
        interim,
        combination(100, 200, endpoint={"type": "survival"}, effect=0.7),
        {"hazard_ratio": 0.4, "ci": [0.25, 0.64], "n": 100},
    ).gives(1e-6, z1=3.8210276)


def _conventional_test() -> Iterator[Case]:
    rates = {"type": "binary", "control_rate": 0.15}
    yield (
        case(
            "The conventional test pools all patients",
            source.CLOSED_FORM,
            final,
            combination(120, 240, endpoint=rates, effect=0.15, test="unweighted", rule=_ZONE),
            by_arm((60, 17), (60, 15)),
            by_arm((60, 15), (60, 5)),
        )
        .gives(1e-6, statistic=1.8802096)
        .gives(reject=False)
    )
    yield case(
        "The conventional test after a late look",
        source.CLOSED_FORM,
        final,
        combination(
            130, 260, endpoint=_PAIN | {"variance": "known"}, effect=7, test="unweighted", rule=_ZONE
        ),
        by_arm((71, 7.4, 20), (71, 0, 20)),
        by_arm((59, 2, 20), (59, 0, 20)),
    ).gives(1e-6, statistic=1.9950987, critical_value=1.959964)


def _means() -> Iterator[Case]:
    yield (
        case(
            "A harmful result after a non-binding bound",
            source.RPACT,
            final,
            combination(130, 260, endpoint=_PAIN, effect=7, efficacy="obrien_fleming", futility=0.5),
            by_arm((65, 1.8, 20), (65, 0, 20)),
            by_arm((65, -6, 20), (65, 0, 20)),
        )
        .gives(0.08, median_unbiased=-2.0913057)
        .gives_interval(0.08, "ci", -6.9810323, 2.7984211)
    )
    yield case(
        "Futility stated as an effect, with a larger SD",
        "The plan: stop below 3",
        interim,
        combination(130, 260, endpoint=_PAIN, effect=7, futility=3, futility_scale="effect"),
        by_arm((65, 3.3, 22.8), (65, 0, 22.8)),
    ).gives(decision="continue")
    observed, by_power = _PAIN | {"variability": "observed"}, rule(n_min=200, n_max=900, effect="assumed")
    yield (
        case(
            "Conditional power with the data's SD",
            source.BRUTE_FORCE,
            interim,
            combination(130, 260, endpoint=observed, effect=7, rule=by_power),
            by_arm((65, 4, 22.8), (65, 0, 22.8)),
        )
        .gives(n=422)
        .gives(1e-6, "conditional_power", assumed=0.4899171)
    )
    yield case(
        "A look past the planned total",
        source.CLOSED_FORM,
        interim,
        combination(180, 200, rule=rule(n_min=240, n_max=600)),
        {"z": 1.6, "n": 204},
    ).gives(1e-6, c2=1.3979504)


def _rates() -> Iterator[Case]:
    rare = {"type": "binary", "control_rate": 0.03, "better": "lower"}
    yield case(
        "A stage with no events",
        source.CLOSED_FORM,
        final,
        combination(300, 340, endpoint=rare, effect=-0.021),
        by_arm((150, 2), (150, 9)),
        by_arm((20, 0), (20, 0)),
    ).gives(1e-6, z2=0, statistic=2.0199219)
    yield case(
        "Credible interval for a rate",
        "Quantiles of Beta(13, 14), less 0.1",
        interim,
        combination(25, 50, endpoint=_ONE_RATE, effect=0.15),
        {"treatment": {"n": 25, "events": 12}},
    ).gives_interval(2e-5, "posterior.credible_interval", 0.1992722, 0.5662918)
    yield case(
        "Exact type I error rate of a small design",
        "Binomial tail: 8 or more of 40, at 0.1",
        design,
        combination(20, 40, endpoint=_ONE_RATE, effect=0.15),
    ).gives(1e-7, exact_type_one_error=0.0419019)
    yield case(
        "Fisher's exact test",
        "R 4.2.2: fisher.test",
        interim,
        source.MUSEC | {"endpoint": source.MUSEC["endpoint"] | {"stage_test": "exact"}},
        source.MUSEC_STAGES[0],
    ).gives(1e-8, p1=0.0086422349)
