"""The test and the stops as a plan states them, before any bound is solved."""

from dataclasses import dataclass

from .combination_tests import CombinationTest, InverseNormal
from .conditional_power import PowerBasis
from .spending import Parameter

# One value for every look, or one for each. None is no stop there.
ByLook = float | tuple[float | None, ...]


def at_each_look(stated: ByLook, count: int) -> tuple[float | None, ...]:
    """A single value holds at every look."""
    return stated if isinstance(stated, tuple) else (stated,) * count


@dataclass(frozen=True)
class Futility:
    """A futility bound as it was typed. The scale is z, p, effect, or a basis of conditional power."""

    value: ByLook
    scale: str | PowerBasis = "z"


@dataclass(frozen=True)
class BetaSpending:
    """Futility bounds that spend 1 less the power, at the effect for which the design then has that power."""

    family: str
    parameter: float | None = None


@dataclass(frozen=True)
class Stopping:
    """`efficacy` is a z, or the name of a kind of bound. `weights` are cumulative squared ones."""

    test: type[CombinationTest] = InverseNormal
    efficacy: str | ByLook = "none"
    futility: Futility | BetaSpending | None = None
    binding: bool = False
    efficacy_parameter: Parameter = None
    weights: tuple[float, ...] | None = None
    recalculate_at: int | None = None  # from 1; the last interim look if None
    follows_sizes: bool = False  # whether the bounds are solved again at the observed sizes
    efficacy_from: int = 1  # the first look that a named kind of bound applies at
    has_harm_bound: bool = False  # It changes the power, and no other bound.
