"""Merges the fields of a choice whose options each have fields of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any

from .fields import Choice, Field, all_of


def fields_while_chosen(
    choice: Choice, by_option: Mapping[str, Sequence[Field[Any]]]
) -> tuple[Field[Any], ...]:
    """Return each field once, in every option's order, and applying only while such an option is chosen."""
    order = TopologicalSorter[Field[Any]]({field: () for fields in by_option.values() for field in fields})
    for before, after in (pair for fields in by_option.values() for pair in pairwise(fields)):
        order.add(after, before)

    def while_chosen(field: Field[Any]) -> Field[Any]:
        users = (name for name, fields in by_option.items() if field in fields)
        return replace(field, when=all_of(choice.is_(*users), field.when))

    return tuple(map(while_chosen, order.static_order()))
