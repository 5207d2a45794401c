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
    """Have a refusal from within name the flag in place of the field."""
    return about_flags(CONDUCT, UNPLANNED)


def conduct_of(plan: FormValues, options: Namespace) -> Conduct:
    """Read the flags, with those of an unplanned recalculation and of an overrun."""
    request = revision_request(plan, options)
    with about_conduct():
        return read_conduct(read_flags(CONDUCT, options), request, getattr(options, "overrun", False))
