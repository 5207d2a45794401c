"""A solved design as JSON, and back. Nothing is solved again: every bound, constant and curve is stored.

The tags and field names below are the file format. The sample studies in the tests hold them in place.
"""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...core.combination import combination_design
from ...core.combination_tests import Circular, CombinationTest, FisherProduct, InverseNormal
from ...core.conditional_power import Basis
from ...core.curve import Z_LIMIT, Curve, Steps
from ...core.design import Design
from ...core.normal import Array
from ...core.pooled_tests import ConditionalError, Conventional, c2_of_pooled
from ...core.rules.best_score import Tabulated
from ...core.rules.coarsening import Coarsened
from ...core.rules.conditional_power import ConditionalPowerRule
from ...core.rules.given_sizes import design_of_curves
from ...core.rules.lsw import LswRule
from ...core.rules.planned_size import PlannedSize
from ...core.rules.planned_trial import PlannedTrial
from ...core.rules.promising_zone import PromisingZone
from ...core.rules.rule import Look, RuleAsRun
from ...core.rules.smoothing import Smoothed
from ...core.setting import Setting
from .canonical import Json

_KINDS: dict[str, type] = {
    "inverse_normal": InverseNormal,
    "fisher": FisherProduct,
    "circular": Circular,
    "planned_size": PlannedSize,
    "conditional_power": ConditionalPowerRule,
    "promising_zone": PromisingZone,
    "tabulated": Tabulated,
    "lsw": LswRule,
    "smoothed": Smoothed,
    "coarsened": Coarsened,
}
_REVIVED: dict[str, Any] = {"basis": Basis, "sizes": tuple, "knots": np.array, "root_n2": np.array}
_NODES = chebyshev.chebpts1(12)
# Off the round values, where a size could lie exactly on a step.
_CHECKED_Z = np.arange(-2, 5, 0.125) + 0.0137


def stored(design: Design) -> Json:
    document = {
        "n1": design.n1,
        "futility": _or_null(design.planned_futility),
        "efficacy": _or_null(design.efficacy),
        "binding": design.binding,
        "n_cap": design.n_cap,
        "n_planned": design.n_planned,
        "checks": checks(design),
    }
    if isinstance(design.test, ConditionalError):
        return document | {"size": _table(design.sizing.size, design), "c2": _table(design.c2, design)}
    assert isinstance(design.sizing_at, RuleAsRun)
    document["rule"] = _written(design.sizing_at.rule)
    if isinstance(design.test, Conventional):
        conventional = {
            "critical_value": design.test.critical_value,
            "binds_to_rule": design.test.binds_to_rule,
        }
        return document | {"conventional": conventional}
    return document | {"test": _written(design.test)}


def restored(document: Json, setting: Setting) -> Design:
    futility, efficacy = document["futility"], document["efficacy"]
    look = Look(
        setting,
        document["n1"],
        -math.inf if futility is None else futility,
        math.inf if efficacy is None else efficacy,
    )
    if "c2" in document:
        return design_of_curves(look, _curve(document["size"]), _curve(document["c2"]), document["n_cap"])
    conventional, n_planned = document.get("conventional"), document["n_planned"]
    if n_planned is None:
        sizing_at = RuleAsRun(_read(document["rule"], None), look)
        sizing, critical_value = sizing_at(look.n1), document["conventional"]["critical_value"]
        test = Conventional(critical_value, c2_of_pooled(critical_value, look.n1, sizing.size))
        return Design(
            look.n1,
            look.futility,
            look.efficacy,
            sizing,
            test,
            document["binding"],
            sizing_at,
            document["n_cap"],
        )
    weighted: CombinationTest = (
        InverseNormal(conventional["critical_value"], look.n1 / n_planned)
        if conventional
        else _read(document["test"], None)
    )
    planned = PlannedTrial(look, n_planned, weighted)
    design = combination_design(planned, _read(document["rule"], planned), document["binding"])
    if not conventional:
        return design
    binds = conventional["binds_to_rule"]
    least_c2 = c2_of_pooled(weighted.bound, look.n1, design.sizing.size) if binds else design.c2
    return replace(design, test=Conventional(weighted.bound, least_c2, binds))


def checks(design: Design) -> list[Json]:
    """The rule's answers at the planned look and either side of it, which later releases must repeat."""
    room = (design.n_planned or design.n_cap) - design.n1
    sizes = {
        design.n1,
        max(math.floor(0.95 * design.n1), 1),
        design.n1 + math.floor(min(0.05 * design.n1, room / 2)),
    }
    return [_answers(design, n1, _CHECKED_Z) for n1 in sorted(sizes)]


def repeats(design: Design, expected: list[Json]) -> bool:
    for check in expected:
        found = _answers(design, check["n1"], np.array(check["z1"]))
        for key in ("n", "c2"):
            pair = np.array([found[key], check[key]], dtype=float)
            if not np.allclose(pair[0], pair[1], rtol=1e-6, atol=1e-7, equal_nan=True):
                return False
    return True


def _answers(design: Design, n1: float, z1: Array) -> Json:
    there = design.with_first_stage(n1)
    n, c2 = (
        [_or_null(float(f"{x:.10g}")) for x in values] for values in (there.n(z1), there.c2_with_stops(z1))
    )
    return {"n1": n1, "z1": z1.tolist(), "n": n, "c2": c2}


def _or_null(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _written(value: Any) -> Any:
    kind = next((tag for tag, known in _KINDS.items() if type(value) is known), None)
    if kind:
        return {"kind": kind} | {
            f.name: _written(getattr(value, f.name)) for f in fields(value) if f.name != "planned"
        }
    return np.asarray(value).tolist() if isinstance(value, tuple | np.ndarray) else value


def _read(document: Json, planned: PlannedTrial | None) -> Any:
    kind, values = _KINDS[document["kind"]], {"planned": planned, **document}

    def revived(name: str) -> Any:
        value = values[name]
        return (
            _read(value, planned) if isinstance(value, dict) else _REVIVED.get(name, lambda same: same)(value)
        )

    return kind(**{field.name: revived(field.name) for field in fields(kind)})


def _table(curve: Curve, design: Design) -> Json:
    """Between the bounds: the value on each step, or the values at Chebyshev nodes of each smooth piece."""
    edges = curve.edges(max(design.futility, -Z_LIMIT), min(design.efficacy, Z_LIMIT))
    nodes = np.zeros(1) if isinstance(curve, Steps) else _NODES
    return {
        "edges": edges.tolist(),
        "values": curve(edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).tolist(),
    }


def _curve(table: Json) -> Curve:
    edges, values = np.array(table["edges"]), np.array(table["values"])
    if values.shape[1] == 1:
        return Steps(edges[1:-1], values[:, 0])
    series = np.linalg.solve(chebyshev.chebvander(_NODES, _NODES.size - 1), values.T)

    def function(z1: Array) -> Array:
        z1 = np.clip(z1, edges[0], edges[-1])
        piece = np.searchsorted(edges[1:-1], z1, side="right")
        return chebyshev.chebval(
            2 * (z1 - edges[piece]) / np.diff(edges)[piece] - 1, series[:, piece], tensor=False
        )

    return Curve(function, edges)
