"""The warnings that a command prints beside its result."""

import sys

from ssr_desktop.core.notices import Notice


def warn(*warnings: Notice | str) -> None:
    """Print warnings to standard error, so that standard output stays as scripts expect it."""
    for warning in warnings:
        print(f"ssr: {warning}", file=sys.stderr, flush=True)
