"""A form that keeps what is typed into it, and reads it by a schema."""

from collections.abc import Collection
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from ssr_desktop.core.errors import Problem
from ssr_desktop.study.inputs.fields import Field, Values
from ssr_desktop.study.inputs.schema import FormValues, Schema

from .form import Form


class TypedForm(Form):
    """A form that holds its entries. A blank field shows no error, though `reading` lists it as a problem."""

    changed = Signal()

    def __init__(self, schema: Schema, intro: str = "", rare: Collection[Field[Any]] = ()) -> None:
        super().__init__(schema.fields, intro, rare=rare)
        self.typed: Values = {}
        self._schema, self._context = schema, dict[str, object]()
        self.reading: FormValues = FormValues((), {}, ())
        self.edited.connect(self._on_edited)

    @property
    def mistakes(self) -> list[Problem]:
        """The problems other than a field not yet filled in."""
        return [problem for problem in self.reading.problems if self.typed.get(problem.key, "") != ""]

    def follow(self, context: Values) -> None:
        """Reread the form with the plan's values, which decide the fields that apply and their wording."""
        self._context = dict(context)
        self._read()

    def fill(self, typed: Values) -> None:
        self.typed = typed
        if not typed:
            # Also from rows that no longer apply, where unblinded text would lie hidden.
            for line in self.findChildren(QLineEdit):
                line.setText("")
        self._read()
        self.changed.emit()

    def _on_edited(self, key: str, value: object) -> None:
        self.fill({**self.typed, key: value})

    def _read(self) -> None:
        self.reading = self._schema.read_form(self.typed, self._context)
        self.display(self.typed, self.reading)
        self.show_problems(self.mistakes)
