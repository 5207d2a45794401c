"""The new patients of each arm, found by subtracting an earlier summary from a cumulative one."""

import math

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.errors import refuse

from .stage import Arm

_ADVICE = "Check both summaries. If earlier records have changed, give the new patients alone."


def subtract_arms(endpoint: Endpoint, before: tuple[Arm, ...], so_far: tuple[Arm, ...]) -> tuple[Arm, ...]:
    """Return each arm's new patients, undoing `merged_arms`. Refuse summaries that cannot be reconciled."""
    return tuple(
        _subtract_arm(endpoint, *arms) for arms in zip(("treatment", "control"), before, so_far, strict=False)
    )


def _subtract_arm(endpoint: Endpoint, name: str, before: Arm, so_far: Arm) -> Arm:
    n, total = so_far.n - before.n, so_far.n * so_far.mean - before.n * before.mean
    if n < 1:
        raise refuse(f"{name}.n", f"All patients so far must be more than the {before.n:g} analysed before.")
    if not isinstance(endpoint, NormalEndpoint):
        if not 0 <= (events := round(total)) <= n:
            raise refuse(f"{name}.events", f"This leaves {events:g} events to {n:g} new patients. {_ADVICE}")
        return Arm(n, events / n)
    mean, total_squares = total / n, (so_far.n - 1) * so_far.sd**2
    if endpoint.variance_known or n == 1:
        return Arm(n, mean)
    squares = (
        total_squares - (before.n - 1) * before.sd**2 - before.n * n / so_far.n * (mean - before.mean) ** 2
    )
    if squares < -1e-9 * total_squares:
        raise refuse(
            f"{name}.sd", f"This SD is too small for a group that includes the earlier patients. {_ADVICE}"
        )
    return Arm(n, mean, math.sqrt(squares / (n - 1)) if squares > 1e-9 * total_squares else 0.0)
