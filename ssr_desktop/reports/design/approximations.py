"""The approximations behind a design's figures."""

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.study.endpoints.registry import ENDPOINTS


def approximation(endpoint: Endpoint) -> str:
    """Describe the approximation behind the power and sample sizes, or say that they are exact."""
    return ENDPOINTS[endpoint.kind].approximation(endpoint)
