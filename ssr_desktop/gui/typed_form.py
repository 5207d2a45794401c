"""A form that keeps what is typed into it, and reads it by a schema."""

from PySide6.QtCore import Signal

from ..core.errors import Problem
from ..study.fields import Values
from ..study.schema import Reading, Schema
from .form import Form


class TypedForm(Form):
    changed = Signal()

    def __init__(self, schema: Schema, intro: str = "") -> None:
        super().__init__(schema.fields, intro)
        self.typed: Values = {}
        self._schema, self._context = schema, dict[str, object]()
        self.reading: Reading = Reading((), {}, ())
        self.edited.connect(self._on_edited)

    @property
    def mistakes(self) -> list[Problem]:
        """The problems other than a field not yet filled in."""
        return [problem for problem in self.reading.problems if self.typed.get(problem.key, "") != ""]

    def follow(self, context: Values) -> None:
        """Takes the plan's values, on which the fields' words and presence depend."""
        self._context = dict(context)
        self._read()

    def fill(self, typed: Values) -> None:
        self.typed = typed
        self._read()
        self.changed.emit()

    def _on_edited(self, key: str, value: object) -> None:
        self.fill({**self.typed, key: value})

    def _read(self) -> None:
        self.reading = self._schema.read_form(self.typed, self._context)
        self.display(self.typed, self.reading)
        self.show_problems(self.mistakes)
