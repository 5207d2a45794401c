"""Describes how each part of a locked design is stored: by listed keys, never by reflection on its class."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.rules.planned_trial import PlannedTrial


@dataclass(frozen=True)
class StoredType:
    """Converts one value to JSON and back. Both functions take the codec, for values that are parts."""

    written: Callable[[Any, "Codec"], Any]
    read: Callable[[Any, "Codec"], Any]


@dataclass(frozen=True)
class StoredForm:
    """The stored keys of one class. The keys are the file format and never change, but attributes may."""

    of: type
    keys: Mapping[str, tuple[str, StoredType]]  # from the key to the attribute, which is also the argument
    needs_planned: bool = False  # the trial as planned is stored once, with the design
    build: Callable[..., Any] | None = None


@dataclass(frozen=True)
class Codec:
    """Writes and reads parts, each as an object with its `kind` and exactly the keys of that kind."""

    forms: Mapping[str, StoredForm]
    planned: PlannedTrial | None = None

    def written(self, part: object) -> dict[str, Any]:
        kind, form = next((kind, form) for kind, form in self.forms.items() if type(part) is form.of)
        values = {key: type_.written(getattr(part, name), self) for key, (name, type_) in form.keys.items()}
        return {"kind": kind} | values

    def read(self, document: Mapping[str, Any]) -> Any:
        form = self.forms[document["kind"]]
        if document.keys() != {"kind", *form.keys}:
            raise KeyError(document["kind"])
        arguments = {name: type_.read(document[key], self) for key, (name, type_) in form.keys.items()}
        planned = {"planned": self.planned} if form.needs_planned else {}
        return (form.build or form.of)(**arguments, **planned)


def _number(value: Any) -> float:
    # One spelling for 200 and 200.0, and for both zeros.
    return float(value) + 0.0


def _plain(written: Callable[[Any], Any], read: Callable[[Any], Any] | None = None) -> StoredType:
    return StoredType(lambda value, _: written(value), lambda value, _: (read or written)(value))


def _numbers(values: Any) -> list[float]:
    return [*map(_number, values)]


_BASES = {
    "assumed": PowerBasis.ASSUMED,
    "observed": PowerBasis.OBSERVED,
    "posterior_mean": PowerBasis.POSTERIOR_MEAN,
    "predictive": PowerBasis.PREDICTIVE,
    "predictive_unconditional": PowerBasis.PREDICTIVE_UNCONDITIONAL,
}
BASIS = _plain({basis: word for word, basis in _BASES.items()}.__getitem__, _BASES.__getitem__)
FLAG, NUMBER, WORD = _plain(bool), _plain(_number), _plain(str)
NUMBER_OR_NULL = _plain(lambda value: None if value is None else _number(value))
ARRAY = _plain(_numbers, lambda values: np.array(_numbers(values)))
TUPLE = _plain(_numbers, lambda values: tuple(_numbers(values)))
PART = StoredType(lambda part, codec: codec.written(part), lambda part, codec: codec.read(part))
PARTS = StoredType(
    lambda parts, codec: [*map(codec.written, parts)], lambda parts, codec: [*map(codec.read, parts)]
)
LIMITS = {"n_min": ("n_min", NUMBER), "n_max": ("n_max", NUMBER)}
