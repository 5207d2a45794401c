"""Finds contradictions between a plan's interim looks and the values that it lists for them."""

from collections.abc import Iterator
from itertools import pairwise

from ssr_desktop.core.errors import Problem
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields import assumptions, stages
from ssr_desktop.study.plan_fields.looks import by_look, look_count

_CUMULATIVE = stages.INTERIM_FRACTION, stages.LOOKS, stages.WEIGHTS


def look_contradictions(form: FormValues) -> Iterator[Problem]:
    """Yield the problems with the looks. The lists' lengths are checked first, as the rest rely on them."""
    yield from list(_lengths(form)) or (*_order(form), *_spending(form), *_test(form))


def _lengths(form: FormValues) -> Iterator[Problem]:
    count = look_count(form)
    for field in (field for field in form.fields if field.by_look):
        value = form.get(field)
        given = len(value) if isinstance(value, tuple) else 1
        needs_each = isinstance(value, tuple) or field in (*_CUMULATIVE, stages.CUMULATIVE_ALPHA)
        if value is not None and needs_each and given != count:
            yield Problem(
                field.key,
                f"Lists {given} {'values' if given > 1 else 'value'} for {count} interim "
                f"{'looks' if count > 1 else 'look'}. Give one for each interim look, and none for the final "
                "analysis.",
            )
    if isinstance(form.get(stages.EFFICACY), tuple) and not stages.IS_COMBINATION(form.values):
        yield Problem(stages.EFFICACY.key, "This design has one interim look. Give one z, not a list.")
    for field in (stages.RECALCULATE_AT, stages.EFFICACY_FROM):
        if (form.get(field) or 1) > count:
            yield Problem(field.key, f"Must be one of the {count} interim looks.")


def _order(form: FormValues) -> Iterator[Problem]:
    for field in _CUMULATIVE:
        for number, (before, after) in enumerate(pairwise(by_look(form, field)), 2):
            if after <= before:
                yield Problem(
                    field.key,
                    f"The values are cumulative, so they must increase. Look {number}, at {after:g}, does "
                    f"not come after look {number - 1}, at {before:g}.",
                )
    looks, total = by_look(form, stages.LOOKS), form.get(stages.N_PLANNED)
    if looks and total and looks[-1] >= total:
        yield Problem(
            stages.LOOKS.key,
            f"The last interim look, at {looks[-1]:g}, must lie below the planned total (n_planned) of "
            f"{total:g}. Leave the final analysis out of the list.",
        )


def _spending(form: FormValues) -> Iterator[Problem]:
    for family, parameter in (
        (stages.EFFICACY, stages.EFFICACY_PARAMETER),
        (stages.FUTILITY_SCALE, stages.FUTILITY_PARAMETER),
    ):
        if form.get(family) == "spending_power" and form[parameter] <= 0:
            yield Problem(parameter.key, f"The power family needs a power above 0, not {form[parameter]:g}.")
    spent, alpha = by_look(form, stages.CUMULATIVE_ALPHA), form[assumptions.ALPHA]
    for number, (before, after) in enumerate(pairwise(spent), 2):
        if after < before:
            yield Problem(
                stages.CUMULATIVE_ALPHA.key,
                f"Is cumulative, so it cannot fall or decrease, as it does at look {number} from "
                f"{before:g} to {after:g}.",
            )
    if spent and max(spent) >= alpha:
        yield Problem(
            stages.CUMULATIVE_ALPHA.key,
            f"Reaches or exceeds alpha = {alpha:g} at an interim look. It must stay below, for the final "
            "test.",
        )


def _test(form: FormValues) -> Iterator[Problem]:
    if look_count(form) > 1 and form[stages.TEST] != "inverse_normal":
        yield Problem(
            stages.TEST.key,
            f"The test '{form[stages.TEST]}' is for two stages, with one interim look. Several looks need "
            "the inverse normal test (inverse_normal).",
        )
    if stages.SPENDS_BETA(form.values) and by_look(form, stages.WEIGHTS):
        yield Problem(
            stages.WEIGHTS.key,
            "Beta spending needs weights that follow the planned sizes. Drop the weights, or state the "
            "futility bounds.",
        )
    if form.get(stages.UPDATE_BOUNDS) and by_look(form, stages.WEIGHTS):
        yield Problem(
            stages.WEIGHTS.key,
            "Weights cannot both be stated and updated at the observed sample sizes (update_bounds). Drop "
            "one.",
        )
