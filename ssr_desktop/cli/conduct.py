"""The flags that say how a trial departed from its protocol."""

from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager
from typing import Any

from ssr_desktop.study.analyses.unplanned import UNPLANNED
from ssr_desktop.study.course.conduct import Conduct, read_conduct
from ssr_desktop.study.course.fields import CONDUCT
from ssr_desktop.study.inputs.fields import Field
from ssr_desktop.study.inputs.schema import FormValues

from .flags import about_flags, add_flags, read_flags
from .stage_data import revision_request


def add_conduct(parser: ArgumentParser, *fields: Field[Any]) -> None:
    """Add those of the fields of `CONDUCT` that the command takes."""
    add_flags(parser, fields, "the conduct of the trial")


def about_conduct() -> AbstractContextManager[None]:
    """Return a context in which input errors name the conduct or recalculation flag instead of its field."""
    return about_flags(CONDUCT, UNPLANNED)


def read_conduct_flags(form: FormValues, options: Namespace) -> Conduct:
    """Read the trial's departures from its protocol, including any unplanned recalculation or overrun."""
    request = revision_request(form, options)
    with about_conduct():
        return read_conduct(read_flags(CONDUCT, options), request, getattr(options, "overrun", False))
