"""Power and expected size of a recalculation rule at 11 effects, beside rpact's simulation of them."""

import numpy as np

from tests.benchmark.timing import from_rpact, median_ms, report
from tests.plans import plan, recalculation, solve

EFFECTS = np.linspace(0, 0.5, 11)
PLAN = plan(n1=100, n_planned=200, efficacy="pocock", futility=0, rule=recalculation(n_min=104, n_max=400))
RPACT = """
d <- getDesignInverseNormal(kMax = 2, typeOfDesign = "P", futilityBounds = 0)
t <- system.time(s <- getSimulationMeans(d, alternative = seq(0, 0.5, 0.05), plannedSubjects = c(100, 200),
  conditionalPower = 0.8, minNumberOfSubjectsPerStage = c(100, 4), maxNumberOfSubjectsPerStage = c(100, 300),
  maxNumberOfIterations = 100000, seed = 1))
cat(t[["elapsed"]], "\\n"); cat(s$overallReject, "\\n")
"""


def run():
    ours = median_ms(lambda: solve(PLAN).at(EFFECTS), 51)
    report("plan read, solved and evaluated at 11 effects", ours)
    if (peer := from_rpact(RPACT)) is None:
        print("  rpact is not installed (Debian: r-cran-rpact)")
        return
    [seconds], power = peer
    report("rpact, 100,000 runs at each effect", 1000 * seconds)
    report("ratio", 1000 * seconds / ours, "x", "1000")
    report("largest difference in power", 100 * np.abs(solve(PLAN).at(EFFECTS).power - power).max(), "pt")
