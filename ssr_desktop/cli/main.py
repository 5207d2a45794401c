"""Starts `ssr`, and sets its exit status."""

import io
import sys
from collections.abc import Sequence

from ..core.errors import InputError
from ..single_thread import use_one_blas_thread
from .arguments import parser

REFUSED = 2


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    use_one_blas_thread()
    # Loaded late, so that --help and --version do not wait for numpy.
    from . import commands

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        print(getattr(commands, options.command)(options))
    except InputError as error:
        print(f"ssr: {error}", file=sys.stderr)
        return REFUSED
    return 0
