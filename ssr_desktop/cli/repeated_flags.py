"""A parser that warns when a flag that takes one value is given twice."""

import sys
from argparse import Action, ArgumentParser, Namespace
from typing import Any


class WarningParser(ArgumentParser):
    """A parser that warns of repeated flags. Its subcommands' parsers inherit this behaviour."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name in (None, "store"):
            self.register("action", name, _StoreLast)


class _StoreLast(Action):
    _given_in: Namespace | None = None

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        if self._given_in is options:
            print(f"ssr: Warning: {flag} is given twice, and only the last counts.", file=sys.stderr)
        self._given_in = options
        setattr(options, self.dest, value)
