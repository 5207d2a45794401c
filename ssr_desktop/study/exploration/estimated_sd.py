"""What estimating the SD does to a family of designs (Bowden and Mander 2014, Figure 6)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.simulation.run import Simulated
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.solved import SolvedPlan, solve_plan

from . import family, simulation

# An expected size is known to a fraction of a patient long before a level is known to 0.0002.
_RUNS_FOR_A_SIZE = 100_000


@dataclass(frozen=True)
class Levels:
    """One design's trials on the null boundary."""

    plug_in: Simulated
    as_analysed: Simulated


@dataclass(frozen=True)
class EstimatedSd:
    """The simulations of a family, and of the plan's own design, which need not be one of its members."""

    seed: int
    levels: tuple[Levels, ...]  # one for each member
    own: SolvedPlan
    own_level: Simulated  # with a plug-in SD, as are its sizes
    own_sizes: tuple[Simulated, ...]


def simulation_if_asked(
    plan: FormValues, members: Sequence[SolvedPlan], request: FormValues
) -> EstimatedSd | None:
    """The request is the family's, and can ask for this only with a continuous outcome."""
    if not request.get(family.SIMULATE):
        return None
    own = solve_plan(plan)
    runs, seed, null = request[family.RUNS], request[family.SEED], [own.setting.endpoint.null_effect]

    def simulated(
        solved: SolvedPlan, stage_test: str, effects: Sequence[float], runs: float
    ) -> tuple[Simulated, ...]:
        typed = {
            simulation.EFFECTS.key: ";".join(map(repr, effects)),
            simulation.RUNS.key: runs,
            simulation.SEED.key: seed,
            simulation.STAGE_TEST.key: stage_test,
        }
        asked = simulation.SIMULATION.read_form(typed, solved.plan.form.values)
        return simulation.run_simulation(solved, asked).results

    levels = tuple(
        Levels(simulated(member, "plug_in", null, runs)[0], simulated(member, "planned", null, runs)[0])
        for member in members
    )
    effects = own.effects_at(np.linspace(0, 2, 9)).tolist()
    sizes = simulated(own, "plug_in", effects, min(runs, _RUNS_FOR_A_SIZE))
    return EstimatedSd(int(seed), levels, own, simulated(own, "plug_in", null, runs)[0], sizes)


def fixed_level_with_plug_in(setting: Setting) -> float:
    """Exact: the chance that the fixed design's t statistic passes the normal critical value."""
    return float(stdtr(setting.fixed_size - setting.endpoint.arms, -setting.z_alpha))
