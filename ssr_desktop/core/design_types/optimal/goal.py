"""What an optimal design minimises, and the limits that it must keep."""

import math
from dataclasses import dataclass

from ssr_desktop.core.endpoints.priors import PointPrior, Prior
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE, Setting
from ssr_desktop.core.errors import refuse


@dataclass(frozen=True)
class Goal:
    """The objective and constraints of an optimal design. `n_min` and `n_max` are total sample sizes.

    The expected sample size is taken under the planning prior, or at `objective_drift` if that is given.
    """

    setting: Setting
    steps: int | None = None  # 1 is a group sequential design
    n1: float | None = None
    n_min: float | None = None
    n_max: float | None = None
    least_conditional_power: float | None = None
    sd_weight: float = 0.0
    objective_drift: float | None = None

    @property
    def objective_prior(self) -> Prior:
        drift = self.objective_drift
        return self.setting.planning_prior if drift is None else PointPrior(drift)

    @property
    def greatest(self) -> float:
        return self.n_max or LARGEST_SIZE

    def require_feasible(self) -> None:
        setting = self.setting
        setting.require_solvable()
        fixed = f"A single-stage trial needs {math.ceil(setting.exact_fixed_size):,}"
        if self.greatest < setting.exact_fixed_size:
            raise refuse(
                "design.n_max",
                f"{fixed}, and no design with a smaller maximum sample size reaches the power. "
                "Raise n_max, or lower the power.",
            )
        if self.n1 and self.n1 >= setting.exact_fixed_size * (1 - 1e-3):
            raise refuse("design.n1", f"{fixed}, so this first stage leaves nothing to decide. Lower n1.")
        if setting.exact_fixed_size < 3 * (setting.block or 0.5):
            raise refuse("effect", f"{fixed} only, too few for two stages. Check the effect's units.")
