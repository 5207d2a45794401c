"""Flags built from the fields of the window's forms, and input errors that name the flag or the file."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ssr_desktop.core.errors import InputError, Problem, refuse
from ssr_desktop.study.inputs.fields import Choice, Field, Flag, NumberList, Picks, Values
from ssr_desktop.study.inputs.schema import FormValues, Schema
from ssr_desktop.study.inputs.vocabulary import vocabulary


def flag_name(key: str) -> str:
    """Return the flag for a field's key, such as `--what-if` for `what_if`."""
    return f"--{key.replace('_', '-')}"


def add_flags(parser: ArgumentParser, fields: Iterable[Field[Any]], title: str = "") -> None:
    """Add a flag for each field, under `title` in the help. Values are kept as text, or None if not given."""
    group = parser.add_argument_group(title) if title else parser
    for field in fields:
        settings: dict[str, Any] = {"metavar": "A,B" if isinstance(field, NumberList) else "VALUE"}
        if isinstance(field, Flag):
            settings = {"action": "store_const", "const": True}
        elif isinstance(field, Picks):
            settings["action"] = "append"
        elif isinstance(field, Choice):
            settings["metavar"] = "|".join(str(option.value) for option in field.options)
        purpose = f"{field.label}. {field.help}".format_map(vocabulary({}) | {"units": "patients or events"})
        group.add_argument(flag_name(field.key), help=purpose.replace("%", "%%"), **settings)


def typed_flags(schema: Schema, options: Namespace) -> dict[str, Any]:
    """Return the unchecked values of the flags that were given, by field key."""
    return {f.key: value for f in schema.fields if (value := getattr(options, f.key, None)) is not None}


def read_flags(schema: Schema, options: Namespace, context: Values | None = None) -> FormValues:
    """Check the flags and fill in their defaults. Refuse a flag that does not apply in this context."""
    return read_typed(schema, typed_flags(schema, options), context)


def read_typed(
    schema: Schema, typed: Values, context: Values | None = None, kept: Values | None = None
) -> FormValues:
    """Check these flag values against the schema, falling back on `kept` where no flag was given."""
    reading = schema.read_form({**(kept or {}), **typed}, context)
    with about_flags(schema):
        reading.checked()
    for field in schema.fields:
        if field.key in typed and field not in reading.fields:
            raise refuse(
                flag_name(field.key),
                f"Does not go with this plan or these flags. {reading.worded(field.help)}",
            )
    return reading


@contextmanager
def about_file(path: Path) -> Iterator[None]:
    """Report any input error raised in this context as one problem, under the file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(Problem(path.name or str(path), str(error))) from None


@contextmanager
def about_flags(*schemas: Schema) -> Iterator[None]:
    """Make input errors in this context name the flag instead of its field. A plan's dotted keys are kept."""

    def renamed(problem: Problem) -> Problem:
        is_flag = problem.key == "arms_file" or any(schema.field(problem.key) for schema in schemas)
        return (
            Problem(flag_name(problem.key), problem.message)
            if is_flag and "." not in problem.key
            else problem
        )

    try:
        yield
    except InputError as error:
        raise InputError(*map(renamed, error.problems)) from None
