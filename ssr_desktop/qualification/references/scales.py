"""Reference values for two-sided significance levels, ratios of rates and any model's estimate."""

from collections.abc import Iterator

from ssr_desktop.api import design, final, interim
from ssr_desktop.reports.parts.json_values import Json

from . import plans as source
from .case import Case, case
from .plans import by_arm, combination

_RPACT = "rpact 3.3.4"
_SCORE = "Pearson's chi-square at rates fitted by a separate search"


def _rates(measure: str, rate: float, null: float, effect: float) -> Json:
    keys = {
        "type": "binary",
        "control_rate": rate,
        "measure": measure,
        "null_effect": null,
        "better": "lower",
    }
    return combination(798, 1596, endpoint=keys, effect=effect, rounding="none")


def cases() -> Iterator[Case]:
    two_sided = combination(200, 400, sides=2, efficacy="obrien_fleming", rounding="none")
    yield (
        case("Two-sided significance level", source.RPACT, design, two_sided).gives(
            1e-5, efficacy=2.7965097, critical_value=1.977431
        )
    )
    yield case("Fixed sample size of the t test", _RPACT, design, two_sided).gives(
        1e-3, n_fixed_t=350.7701932
    )
    risk, odds = _rates("risk_ratio", 0.2, 1.3, 1), _rates("odds_ratio", 0.2, 1.3, 1)
    yield case("Sample size for a risk ratio with a margin", _RPACT, design, risk).gives(
        1e-3, n_fixed=1834.057466
    )
    rare = _rates("odds_ratio", 0.051, 1, 0.745)
    yield case("Sample size for an odds ratio", _RPACT, design, rare).gives(1e-3, n_fixed=8580.5473)
    stage = by_arm((400, 78), (398, 81))
    for name, document, z, limits in (
        ("a risk ratio", risk, 2.1569678, (0.7258827, 1.2644785)),
        ("an odds ratio", odds, 1.7850291, (0.6703673, 1.3406492)),
    ):
        yield (
            case(f"Score test of {name} with a margin", _SCORE, final, document, stage, stage)
            .gives(1e-6, z1=z)
            .gives_interval(1e-6, "by_stage.0.ci", *limits)
        )
    fitted = {"estimate": 0.78, "se": 0.25, "n": 798}
    yield case("An odds ratio from a model", source.CLOSED_FORM, interim, odds, fitted).gives(
        1e-6, z1=2.0433025
    )
    shift = {"type": "estimate", "scale": "ratio", "sd": 3.6}
    model = combination(230, 460, endpoint=shift, effect=1.6, sides=2, rounding="none")
    yield case("Sample size for any model's estimate", source.CLOSED_FORM, design, model).gives(
        1e-3, n_fixed=460.479378
    )
    fitted = {"estimate": 1.5, "se": 0.24, "n": 230}
    yield (
        case("Any model's estimate", source.CLOSED_FORM, final, model, fitted, fitted)
        .gives(1e-5, p_value_two_sided=0.0168839, median_unbiased=1.5)
        .gives_interval(1e-5, "ci", 1.0755672, 2.0919194)
    )
