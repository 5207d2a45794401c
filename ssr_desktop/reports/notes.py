"""The approximations behind a design's figures, and warnings about it."""

from ..core.endpoints import Endpoint, NormalEndpoint
from ..study.use_cases import SolvedPlan
from . import formats


def approximation(endpoint: Endpoint) -> str:
    if isinstance(endpoint, NormalEndpoint):
        if endpoint.variance_known:
            return "Exact for a normal outcome with known SD."
        return "Approximation: power and sizes treat the SD as known. The t tests have slightly less power."
    if endpoint.kind == "binary":
        return (
            "Approximation: the test for rates is taken as normal, at the planned "
            f"{formats.words(endpoint)['control']} rate. It is rough when events are few."
        )
    return (
        "Approximation: Schoenfeld's, for the log-rank test under proportional hazards. Sizes count events."
    )


def is_underpowered(solved: SolvedPlan) -> bool:
    return bool(solved.overall.power < solved.setting.power - 5e-4)


def design_warnings(solved: SolvedPlan) -> tuple[str, ...]:
    setting, design, found = solved.setting, solved.design, []
    if is_underpowered(solved):
        found.append(
            f"This design leaves the trial with {formats.percent(float(solved.overall.power))} "
            f"{'expected ' * setting.plans_on_prior}power, "
            f"below the {100 * setting.power:g}% it was planned for."
        )
    if setting.prior and not setting.plans_on_prior:
        found.append(
            "A flat prior without both limits has no average, so figures are at the planning effect."
        )
    if design.test.certain_rejection < design.efficacy:
        found.append(
            f"From an interim z of {formats.decimal(design.test.certain_rejection)} the test rejects "
            "whatever stage 2 shows. The efficacy bound 'implied by the design' stops there at no cost."
        )
    if 0 < (second := solved.size_range[0] - design.n1) < 4 and setting.whole_patients:
        units = formats.words(setting.endpoint)["units"]
        found.append(
            f"Stage 2 can be as small as {formats.size(second)} {units}, too few to test. "
            "Raise the least total."
        )
    return tuple(found)
