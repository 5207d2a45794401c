"""The description of one kind of endpoint, which is all that the rest of the program knows of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.errors import Problem
from ssr_desktop.study.inputs.fields import Field, Option, Values
from ssr_desktop.study.inputs.schema import FormValues


@dataclass(frozen=True)
class EffectScale:
    """The name and scale of the treatment effect, which may depend on the endpoint's own fields."""

    name: str
    starts: Mapping[str, float]  # the wizard's first planning effect, by the direction that is better
    is_ratio: bool = False
    sd_of: str = "a continuous outcome within an arm, in the outcome's own units"


@dataclass(frozen=True)
class Common:
    """The inputs that every kind of endpoint is built from."""

    arguments: Mapping[str, Any]  # the keyword arguments of `Endpoint`
    alpha: float  # one-sided
    power: float


@dataclass(frozen=True)
class EndpointKind:
    """One kind of endpoint. A study stores an endpoint by its fields' keys, so those never change."""

    option: Option  # its name in a plan, its label and its help
    fields: tuple[Field[Any], ...]  # in the form's order; they apply only while this kind is chosen
    scale: Callable[[Values], EffectScale]  # from a plan that may be unfinished
    build: Callable[[FormValues, Common], Endpoint]
    forms: tuple[str, ...]  # the ways in which a stage's data may be given, the usual one first
    # These three are given the endpoint that `build` made.
    stage_test: Callable[[Any], str]  # for the protocol, to follow "the"
    assumption: Callable[[Any], str]  # for the protocol, to follow the planning effect
    approximation: Callable[[Any], str]  # the approximation behind the power and sample sizes
    # A valid endpoint's keys and values, for each scale. The tests start from them.
    examples: tuple[dict[str, Any], ...]
    suggestions: Mapping[str, float]  # by key, for the wizard's fields that cannot stay blank
    units: str = "patients"
    better: str = "higher"
    contradictions: Callable[[FormValues], Iterable[Problem]] = lambda _: ()
