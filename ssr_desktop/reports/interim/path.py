"""A trial with several looks: where it has stood at each, against the bounds as they were applied."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ssr_desktop.core.analysis.final import Final
from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.stages.stage import Stage
from ssr_desktop.reports.data.stage_warnings import stage_warnings
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.design.looks import LookScales, boundary_figure
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.figure import Figure
from ssr_desktop.reports.parts.formats import decimal, significant, size
from ssr_desktop.reports.parts.table import Cell, Table, cell

_OUTPUTS = {
    Decision.CONTINUE: "Continue",
    Decision.STOP_EFFICACY: "Efficacy",
    Decision.STOP_FUTILITY: "Futility",
    Decision.STOP_HARM: "Harm",
}


@dataclass(frozen=True)
class _AsRun(LookScales):
    """On the z scale only: the looks so far as they were, and the later ones where they are now due."""

    interim: Interim
    total: float

    @property
    def sizes(self) -> Array:
        past = (look.stage.n for look in self.interim.path)
        return np.array([*past, *self.interim.sizes_ahead(self.total)])

    def bounds(self, index: int) -> Array:
        if index >= self.design.look:
            return super().bounds(index)
        applied = self.interim.path[index].design
        return np.array(
            [applied.futility, applied.efficacy, *([applied.harm] if applied.has_harm_bound else [])]
        )


def path_figure(interim: Interim, final: Final | None = None) -> Figure:
    """The combined z on the boundary plot. With `final`, up to the final test if the trial had one."""
    path, total = [look.stage.z for look in interim.path], interim.total_ahead
    if final and not final.decided_at_interim:
        path, total = [*path, final.statistic], final.pooled.n
    figure = boundary_figure(_AsRun(interim.setting, interim.design, interim, total), Scale.Z, np.array(path))
    return replace(figure, title="The trial's path")


def path_table(interim: Interim, final: Final | None = None) -> Table:
    """A row for each look so far, and with `final` one for the final test if the trial had one."""
    words = formats.words(interim.setting.endpoint)
    rows: list[tuple[Cell, ...]] = [
        (
            f"Look {look.design.look}{'' if look.planned_look else ' (extra)'}",
            *_figures(look.pooled, look.own, look.stage.z, look.design.futility, look.design.efficacy),
            "" if look.was_decided_before else _OUTPUTS[look.decision],
            cell(look.total_ahead, size) if _goes_on(look, interim, final) else "",
        )
        for look in interim.path
    ]
    if final and final.second and not final.decided_at_interim:
        figures = _figures(final.pooled, final.second, final.statistic, math.nan, final.critical_value)
        rows.append(("Final", *figures, "Rejected" if final.reject else "Not rejected", ""))
    columns = ("", words["Units"], words["Effect"], "z of\nthe stage", "Combined\nz", "Futility\nbound")
    note = f"The {words['units']} and the {words['effect']} are of all stages so far, and not adjusted."
    return Table(
        "The looks so far" if final is None else "The looks",
        (*columns, "Efficacy\nbound", "Output", "Total\nahead"),
        tuple(rows),
        note,
    )


def _goes_on(look: Interim, latest: Interim, final: Final | None) -> bool:
    if look is not latest:
        return True
    if final:
        return not final.decided_at_interim
    return look.decision is Decision.CONTINUE or look.chosen_total is not None


def _figures(pooled: Stage, own: Stage, *z: float) -> tuple[Cell, ...]:
    return cell(pooled.n, size), cell(pooled.estimate, significant), *(cell(x, decimal) for x in (own.z, *z))


def earlier_look_warnings(interim: Interim) -> Iterator[str]:
    """Warnings of the stops that were passed on the way to this look."""
    for look in interim.path[:-1]:
        if look.decision is Decision.STOP_FUTILITY and not look.is_decided:
            stop = f"The non-binding futility stop at look {look.design.look}"
            yield f"{stop} was overruled. The test keeps its level."


def own_stage_warnings(interim: Interim) -> Iterator[str]:
    """Warnings of the data that this look has added."""
    endpoint, own, name = interim.setting.endpoint, interim.own, f"Stage {interim.design.look}"
    if interim.before:
        yield from own.doubts
        yield from repeated_stage_warnings(interim.before, own, name)
    # A survival trial's increment has no hazard ratio of its own to be warned of.
    yield from stage_warnings(interim.pooled if endpoint.kind == "survival" else own, endpoint, name)


def repeated_stage_warnings(before: Interim, own: Stage, name: str) -> Iterator[str]:
    """A warning if a stage has the very figures of an earlier one."""
    if look := before.look_repeated_by(own):
        yield f"{name} has the same size and result as stage {look}. Check that no data were given twice."
