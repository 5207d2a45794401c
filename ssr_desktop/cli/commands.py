"""Each command: read its files, run its use case, and return what to print."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InputError, Problem, refuse
from ..core.stages import Stage
from ..reports.design_tables import default_effects, default_z1
from ..study.fields import Limits
from ..study.numbers import parse_numbers
from ..study.plan.file import load_plan
from ..study.summary import WHAT_IF, load_stage
from ..study.use_cases import SolvedPlan, analyse_final, analyse_interim, solve_plan
from . import json_output, text_output

_LONGEST_LIST = 10_000


def design(options: Namespace) -> str:
    solved = _solved(options.plan)
    effects = _numbers("--effects", options.effects, default_effects(solved), Limits())
    z1 = _numbers("--z1", options.z1, default_z1(solved), Limits(-40, 40))
    if options.json:
        return json_output.dumps(json_output.design_json(solved, effects, z1))
    return text_output.design_text(solved, effects, z1)


def interim(options: Namespace) -> str:
    solved = _solved(options.plan)
    with _option("--what-if"):
        what_if = None if options.what_if is None else WHAT_IF.parse(options.what_if)
    result = analyse_interim(solved, _stage(solved, options.data), what_if)
    return (
        json_output.dumps(json_output.interim_json(result))
        if options.json
        else text_output.interim_report(result)
    )


def final(options: Namespace) -> str:
    solved = _solved(options.plan)
    result = analyse_final(
        solved, _stage(solved, options.stage1), options.stage2 and _stage(solved, options.stage2)
    )
    return (
        json_output.dumps(json_output.final_json(result))
        if options.json
        else text_output.final_report(solved, result)
    )


def _solved(path: Path) -> SolvedPlan:
    with _file(path):
        return solve_plan(load_plan(path))


def _stage(solved: SolvedPlan, path: Path) -> Stage:
    with _file(path):
        return load_stage(solved.plan, path)


def _numbers(flag: str, typed: str | None, default: Iterable[float], limits: Limits) -> list[float]:
    if typed is None:
        return list(default)
    with _option(flag):
        numbers = [limits.check(number) for number in parse_numbers(typed)]
    if len(numbers) > _LONGEST_LIST:
        raise refuse(flag, f"Give at most {_LONGEST_LIST:,} values.")
    return numbers


@contextmanager
def _file(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(Problem(path.name or str(path), str(error))) from None


@contextmanager
def _option(flag: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise refuse(flag, str(error)) from None
