"""The form for one stage's summary. What is typed here is unblinded, and lives in memory only."""

from PySide6.QtCore import Signal

from ..core.errors import Problem
from ..study.fields import Values
from ..study.schema import Reading
from ..study.summary import FORM, SUMMARY
from .form import Form


class StageForm(Form):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__(SUMMARY.fields, intro=" ")
        self.typed: Values = {}
        self._plan: Values = {}
        self.reading: Reading = SUMMARY.read_form({})
        self.edited.connect(self._on_edited)

    @property
    def is_blank(self) -> bool:
        return not any(value != "" for key, value in self.typed.items() if key != FORM.key)

    @property
    def mistakes(self) -> list[Problem]:
        """The problems other than a field not yet filled in."""
        return [problem for problem in self.reading.problems if self.typed.get(problem.key, "") != ""]

    def follow(self, plan: Reading) -> None:
        self._plan = plan.values
        chosen = FORM.option(self.typed.get(FORM.key))
        if chosen and not chosen.when(plan.values):
            self.typed = {key: value for key, value in self.typed.items() if key != FORM.key}
        self._read()

    def fill(self, typed: Values) -> None:
        self.typed = typed
        self._read()
        self.changed.emit()

    def _on_edited(self, key: str, value: object) -> None:
        self.fill({FORM.key: self.reading.get(FORM), **self.typed, key: value})

    def _read(self) -> None:
        self.reading = SUMMARY.read_form(self.typed, self._plan)
        self.display(self.typed, self.reading)
        self.show_problems(self.mistakes)
