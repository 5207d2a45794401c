"""Reference values for the closed test of several hypotheses."""

from collections.abc import Iterator, Sequence
from typing import Any

from ssr_desktop.api import design, final, interim
from ssr_desktop.reports.parts.json_values import Json

from . import plans as source
from .case import Case, case

_RPACT = "rpact 3.3.4"
_SEPARATE_TEST, _SEPARATE_SIMULATION = "A separately written closed test", "A separately written simulation"
_SPENT = "spending_obrien_fleming"


def _plan(count: int, testing: Json | None = None, own: Json | None = None, **keys: Any) -> Json:
    """Build a plan with this many hypotheses, each on its own endpoint. The further ones get `own` keys."""
    names = [f"H{number}" for number in range(2, count + 1)]
    return source.combination(180, 360, endpoint={"type": "normal", "sd": 20}, effect=6, **keys) | {
        "endpoints": {name: {"type": "normal", "sd": 8, "correlation": 0.5} for name in names},
        "hypotheses": [
            {"name": "H1"},
            *({"name": name, "endpoint": name, "effect": 2, **(own or {})} for name in names),
        ],
        "testing": testing,
    }


def _stage(n: int, *z: float) -> Json:
    return {"hypotheses": {f"H{number}": {"z": one, "n": n} for number, one in enumerate(z, 1)}}


def _with_results(test: Case, tolerance: float, p_values: Sequence[float]) -> Case:
    for index, p in enumerate(p_values):
        at = f"hypotheses.{index}"
        test = test.gives(tolerance, at, p_value=p).gives(0, at, reject=p <= 0.025)
    return test


def cases() -> Iterator[Case]:
    """Yield the cases for bounds at a share of alpha, adjusted p-values, confidence limits and power."""
    shared = _plan(2, {"method": "holm"}, {"efficacy": "spending_pocock"}, efficacy=_SPENT)
    yield (
        case("Two hypotheses, each at half of alpha", _RPACT, design, shared, effects=[6])
        .gives(1e-5, "by_hypothesis.0.bounds", **{"0": 3.3446186, "1": 2.2457446})
        .gives(1e-5, "by_hypothesis.1.bounds", **{"0": 2.4204136, "1": 2.4809187})
    )
    # Two equal stages of z / √2 combine to z. These give one-sided p-values of 0.01, 0.005, 0.1 and 0.02.
    stage = _stage(180, 1.64497636, 1.82138637, 0.90619380, 1.45221978)
    holm = case("Holm's procedure", source.CLOSED_FORM, final, _plan(4, {"method": "holm"}), stage, stage)
    yield _with_results(holm, 1e-7, (3 * 0.01, 4 * 0.005, 0.1, 2 * 0.02))
    # H2 falls at a weight of 1/2, then H1 at 1/2, H4 at 1/2 and H3 at 1.
    edges = [[0, 0, 1, 0], [0, 0, 0, 1], [0, 1, 0, 0], [1, 0, 0, 0]]
    two_doses = _plan(4, {"weights": [0.5, 0.5, 0, 0], "transitions": edges})
    by_hand = "Bretz et al. (2009), algorithm 2, by hand"
    graph = case("Two primary and two secondary hypotheses", by_hand, final, two_doses, stage, stage)
    yield _with_results(graph, 1e-7, (0.01 / 0.5, 0.005 / 0.5, 0.1, 0.02 / 0.5))
    # H3 remains with a quarter of alpha, and has a standard error of 16 / √360.
    bonferroni = _plan(4, {"weights": [0.25] * 4, "transitions": [[0] * 4] * 4})
    yield case("Simultaneous confidence limit", source.CLOSED_FORM, final, bonferroni, stage, stage).gives(
        1e-6, "hypotheses.2", simultaneous_limit=-1.0255510
    )
    sequence = _plan(2, efficacy=_SPENT)
    stop = case(
        "A secondary hypothesis at an early stop", _SEPARATE_TEST, interim, sequence, _stage(180, 3.2, 2.3)
    )
    yield _with_results(stop.gives(decision="stop_efficacy"), 3e-5, (0.0163777, 0.0711957))
    stages = _stage(180, 1.5, 0.1), _stage(520, 2.1, 2.4)
    increased = case("A secondary hypothesis after an increase", _SEPARATE_TEST, final, sequence, *stages)
    yield _with_results(increased, 3e-5, (0.0054849, 0.0397089))
    zone = _plan(
        2, rounding="none", rule=source.rule("promising_zone", zone_lower=0.3, target=0.9, n_max=720)
    )
    yield case("A secondary hypothesis's power", _SEPARATE_SIMULATION, design, zone, effects=[6]).gives(
        0.002, "by_hypothesis.1", power=0.6707403
    )
