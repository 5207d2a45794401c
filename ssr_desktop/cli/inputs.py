"""Reads what a command is given, and says which file or flag a refusal is about."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InputError, Problem, refuse
from ..core.stages import Stage
from ..study.fields import Values
from ..study.plan.file import load_plan
from ..study.revision import REVISION, Revision, load_prior, revise, without_prior
from ..study.schema import Reading, Schema
from ..study.summary import load_stage
from ..study.use_cases import SolvedPlan, solve_plan


def flag_of(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def flags(schema: Schema, options: Namespace, context: Values | None = None) -> Reading:
    """The schema's fields, from the flags of the same names."""
    typed = {field.key: getattr(options, field.key, None) for field in schema.fields}
    reading = schema.read_form(typed, context)
    for field in schema.fields:
        if typed[field.key] is not None and field not in reading.fields:
            raise refuse(flag_of(field.key), f"Does not go with this plan. {reading.worded(field.help)}")
    with about_flags(schema):
        return reading.checked()


def solved_plan(path: Path) -> SolvedPlan:
    with about_file(path):
        return solve_plan(load_plan(path))


def stage(solved: SolvedPlan, path: Path) -> Stage:
    with about_file(path):
        return load_stage(solved.plan, path)


def revision(solved: SolvedPlan, first: Stage, options: Namespace) -> Revision | None:
    typed = {key: getattr(options, key) for key in ("method", "reason", "z_at_planned")}
    if options.revised_prior is None and all(value is None for value in typed.values()):
        return None
    context = without_prior(solved.plan)
    if options.revised_prior:
        with about_file(options.revised_prior):
            prior = load_prior(solved.plan, options.revised_prior)
            REVISION.read_form(prior, context).checked()
        typed |= prior
    with about_flags(REVISION):
        return revise(solved, first, REVISION.read_form(typed, context))


@contextmanager
def about_file(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(Problem(path.name or str(path), str(error))) from None


@contextmanager
def about_flags(schema: Schema) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        renamed = (Problem(flag_of(p.key), p.message) if schema.field(p.key) else p for p in error.problems)
        raise InputError(*renamed) from None
