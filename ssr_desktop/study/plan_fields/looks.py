"""Reads the number of interim looks, and a field's value at each, from a plan's form."""

from typing import Any

from ssr_desktop.core.designs.stopping import at_each_look
from ssr_desktop.study.inputs.fields import Field
from ssr_desktop.study.inputs.schema import FormValues

from . import stages


def look_count(form: FormValues) -> int:
    """Return the number of interim looks. Only a combination design can have more than one."""
    return form.get(stages.LOOK_COUNT) or 1


def recalculation_look(form: FormValues) -> int:
    """Return the number of the look at which the sample size is recalculated, counted from 1."""
    return int(form.get(stages.RECALCULATE_AT) or look_count(form))


def by_look(form: FormValues, field: Field[Any]) -> tuple[Any, ...]:
    """Return the field's value at each interim look, or an empty tuple if it is blank."""
    return () if form.get(field) is None else at_each_look(form[field], look_count(form))
