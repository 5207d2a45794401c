"""The test and the stops as a plan states them, before any bound is solved."""

from dataclasses import dataclass

from .combination_tests import CombinationTest, InverseNormal
from .conditional_power import PowerBasis
from .spending import Parameter

# One value for all looks, or one for each. None means no stop at that look.
ByLook = float | tuple[float | None, ...]


def at_each_look(stated: ByLook, count: int) -> tuple[float | None, ...]:
    """Return one value for each look, repeating a single value."""
    return stated if isinstance(stated, tuple) else (stated,) * count


@dataclass(frozen=True)
class Futility:
    """A futility bound as the plan states it. The scale is z, p, effect, or a basis of conditional power."""

    value: ByLook
    scale: str | PowerBasis = "z"


@dataclass(frozen=True)
class BetaSpending:
    """Futility bounds that spend the type II error, at the effect that gives the design its target power."""

    family: str
    parameter: float | None = None


@dataclass(frozen=True)
class Stopping:
    """The final test and the stopping rules, as the plan states them.

    `efficacy` is a z, or the name of a kind of bound. `weights` are the cumulative squared weights.
    """

    test: type[CombinationTest] = InverseNormal
    efficacy: str | ByLook = "none"
    futility: Futility | BetaSpending | None = None
    binding: bool = False
    efficacy_parameter: Parameter = None
    weights: tuple[float, ...] | None = None
    recalculate_at: int | None = None  # from 1; the last interim look if None
    follows_sizes: bool = False  # whether the bounds are solved again at the observed sample sizes
    efficacy_from: int = 1  # the first look that a named kind of bound applies at
    has_harm_bound: bool = False  # It changes the power, and no other bound.
