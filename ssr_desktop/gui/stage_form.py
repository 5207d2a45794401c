"""The form for one stage's summary. What is typed here is unblinded, and lives in memory only."""

from ..study.fields import Values
from ..study.summary import FORM, SUMMARY
from .typed_form import TypedForm


class StageForm(TypedForm):
    def __init__(self) -> None:
        super().__init__(SUMMARY, intro=" ")

    @property
    def is_blank(self) -> bool:
        return not any(value != "" for key, value in self.typed.items() if key != FORM.key)

    def follow(self, context: Values) -> None:
        chosen = FORM.option(self.typed.get(FORM.key))
        if chosen and not chosen.when(context):
            self.typed = {key: value for key, value in self.typed.items() if key != FORM.key}
        super().follow(context)

    def _on_edited(self, key: str, value: object) -> None:
        self.fill({FORM.key: self.reading.get(FORM), **self.typed, key: value})
