"""Reference values for stated totals, a zone with both limits, constrained zones and marginal gain."""

from collections.abc import Iterator

from ssr_desktop.api import design, interim

from .case import Case, case
from .plans import BRUTE_FORCE, CLOSED_FORM, KNOWN_SD, combination, rule

_ROW = "by_effect.0"


def cases() -> Iterator[Case]:
    """Yield the cases for these rules. Sample sizes are totals over both arms."""
    jump = rule("stated", scale="conditional_power", sizes=[{"from": 0.5, "to": 0.8, "n": 832}])
    stated = combination(208, 416, effect=0.275, rule=jump)
    yield (
        case("One stated increase", BRUTE_FORCE, design, stated, effects=[0.275], z1=[1.39])
        .gives(0, "by_z1.0", n=832)
        .gives(1e-4, _ROW, power=0.831377)
        .gives(0.03, _ROW, expected_n=480.4048)
    )
    # With c2 = (1.959964 - z1 / sqrt(2)) * sqrt(2), the total is 200 * (1 + ((c2 + 0.841621) / z1)^2).
    zone = rule("promising_zone", zone_scale="z", zone_lower=1, zone_upper=1.6, n_max=800)
    edged = combination(200, 400, rounding="none", rule=zone)
    for z1, total in ((1.5, 597.029), (1.6, 400)):
        yield case(f"A zone with both limits, z = {z1}", CLOSED_FORM, design, edged, z1=[z1]).gives(
            0.01, "by_z1.0", n=total
        )
    ratios = rule("stated", scale="effect", sizes=[{"from": 0.74, "to": 0.86, "n": 562}])
    survival = combination(187, 375, endpoint={"type": "survival"}, effect=0.71, rule=ratios)
    for ratio, total in ((0.74, 562), (0.86, 375)):
        data = {"hazard_ratio": ratio, "se": 0.16, "n": 180}
        yield case(f"A stated row, hazard ratio {ratio}", "The table itself", interim, survival, data).gives(
            n=total
        )
    constrained = combination(
        85,
        170,
        endpoint=KNOWN_SD | {"sd": 20},
        effect=10,
        rounding="none",
        efficacy="spending_obrien_fleming",
        futility=-1,
        rule=rule("constrained_zone", least_effect=7, least_power=0.8, target=0.9, n_max=340),
    )
    yield (
        case("Constrained promising zone", BRUTE_FORCE, design, constrained, effects=[7], z1=[1.8])
        .gives(0.02, "by_z1.0", n=252.6013)
        .gives(1e-4, _ROW, power=0.7552912)
        .gives(0.03, _ROW, expected_n=222.5906)
    )
    gain = rule("marginal_gain", least_effect=1.6, price=0.00109, n_max=884)
    priced = combination(208, 442, endpoint=KNOWN_SD | {"sd": 7.5}, effect=2, rounding="none", rule=gain)
    yield (
        case("Marginal gain", BRUTE_FORCE, design, priced, effects=[1.6], z1=[0.8])
        .gives(0.3, "by_z1.0", n=583.0)
        .gives(1e-4, _ROW, power=0.6640354)
        .gives(0.03, _ROW, expected_n=485.899)
    )
