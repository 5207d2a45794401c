"""Patients who are enrolled at a look, but have no outcome yet."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.numerics.normal import Array, Numbers


@dataclass(frozen=True)
class Pipeline:
    """The pipeline patients. They change no test, but count in the sample size even if the trial stops."""

    patients: tuple[float, ...] = ()  # at each interim look
    planned_total: float = math.inf  # where enrolment ends, until a recalculation moves it

    def __bool__(self) -> bool:
        return any(self.patients)

    def enrolled(self, index: int, n: Numbers, total: Numbers | None = None) -> Array:
        """Return the number enrolled at look `index` (from 0) when n have an outcome, capped at `total`."""
        if not self:
            return np.asarray(n, dtype=float)
        ceiling = self.planned_total if total is None else total
        return np.maximum(np.minimum(np.add(n, self.patients[index]), ceiling), n)


NO_PIPELINE = Pipeline()
