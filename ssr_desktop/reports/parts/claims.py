"""What a trial that rejects its null hypothesis has shown."""

from ssr_desktop.core.endpoints.endpoint import Endpoint


def claim(endpoint: Endpoint) -> str:
    """Name what a rejection shows. It is superiority only if the null boundary lies at no effect."""
    no_effect = endpoint.natural(0.0)
    if endpoint.null_effect == no_effect:
        return "superiority"
    if endpoint.arms == 2 and endpoint.benefit(no_effect) > 0:
        return "non-inferiority"
    return "an effect beyond the null boundary"
