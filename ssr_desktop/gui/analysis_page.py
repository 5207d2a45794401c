"""The interim wizard: stage 1's data, the committee's screen, and the final test."""

from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ..core.errors import InputError
from ..reports.design_tables import plan_table
from ..reports.interim_scale import Scale
from ..reports.screen import Screen
from ..reports.screens import final_screen, interim_screen
from ..study.plan import endpoint
from ..study.schema import Reading, Schema
from ..study.summary import WHAT_IF, stage_of
from ..study.use_cases import solve_plan
from . import theme
from .analysis_results import AnalysisResults, DecisionResults, FinalResults
from .design_page import PANEL_WIDTH
from .form import explained
from .plan_document import PlanDocument
from .result_pane import ResultPane
from .runner import Runner
from .screen_parts import row
from .stage_form import StageForm
from .table import TablePanel
from .wizard import Wizard

DATA_STEP, DECISION_STEP, FINAL_STEP = range(3)
_QUESTION = Schema((WHAT_IF,), lambda _: ())


def _interim(plan: Reading, summary: Reading, what_if: float | None, scale: Scale) -> Screen:
    return interim_screen(solve_plan(plan), stage_of(plan, summary), what_if, scale)


def _final(plan: Reading, first: Reading, second: Reading | None) -> Screen:
    return final_screen(solve_plan(plan), stage_of(plan, first), stage_of(plan, second) if second else None)


class _Step(ResultPane):
    """A result with the runner that computes it."""

    def __init__(self, results: AnalysisResults, parent: QWidget) -> None:
        self.runner, self.results = Runner(parent), results
        super().__init__(results, self.runner)
        self.runner.succeeded.connect(self._on_succeeded)
        self.currency_changed.connect(results.table.set_copy_allowed)

    def _on_succeeded(self, screen: Screen) -> None:
        self.results.display(screen)
        self.show_result()


class AnalysisPage(QWidget):
    def __init__(self, document: PlanDocument) -> None:
        super().__init__()
        self._document, self._what_if = document, ""
        self.first, self.second, self._plan_table = StageForm(), StageForm(), TablePanel(fits_rows=False)
        self.decision_results, self.final_results = DecisionResults(), FinalResults()
        self.decision, self.final = _Step(self.decision_results, self), _Step(self.final_results, self)
        self.wizard = Wizard(
            {
                "Stage 1 data": row((self.first, 0), (self._plan_table, 1)),
                "Interim decision": self.decision,
                "Stage 2 data and final test": row((self.second, 0), (self.final, 1)),
            }
        )
        self.clear_button = theme.button("Clear the data")
        self.wizard.footer.insertWidget(0, self.clear_button)
        self.wizard.footer.insertWidget(
            1, theme.label("Unblinded data stay in memory. They are never saved.", "muted")
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.wizard)
        for form in (self.first, self.second):
            form.setFixedWidth(PANEL_WIDTH - 24)
        for step in (self.decision, self.final):
            step.retry_requested.connect(
                self._compute_decision if step is self.decision else self._compute_final
            )
        self.first.changed.connect(self._on_first_changed)
        self.second.changed.connect(self._compute_final)
        self.decision_results.what_if.edited.connect(self._on_what_if)
        self.decision_results.picker.changed.connect(self._compute_decision)
        self.decision.runner.failed.connect(self._on_decision_failed)
        self.final.runner.failed.connect(self._on_final_failed)
        document.changed.connect(self._on_plan_changed)

    @property
    def holds_data(self) -> bool:
        return not (self.first.is_blank and self.second.is_blank)

    def clear(self) -> None:
        self._what_if = ""
        self.second.fill({})
        self.first.fill({})
        self.wizard.go_to(DATA_STEP)

    def showEvent(self, event: QShowEvent) -> None:
        self._on_plan_changed()

    def _on_plan_changed(self) -> None:
        if not self.isVisible():
            for step in (self.decision, self.final):
                step.show_message("", "")
            return
        plan = self._document.reading
        is_cumulative = plan.get(endpoint.TYPE) == "survival"
        self.first.intro.setText(
            "Enter the unblinded summary of stage 1. The plan in force is shown beside it."
        )
        self.second.intro.setText(
            "Enter the cumulative result: all events so far, those of stage 1 included."
            if is_cumulative
            else "Enter stage 2 alone: only the patients who were not in the interim analysis."
        )
        self._plan_table.display(plan_table(plan))
        self.first.follow(plan)
        self.second.follow(plan)
        self._on_first_changed()

    def _on_first_changed(self) -> None:
        self.wizard.mark_faulty(DATA_STEP, bool(self.first.mistakes))
        self._compute_decision()
        self._compute_final()

    def _on_what_if(self, _: str, text: str) -> None:
        self._what_if = text
        self._compute_decision()

    def _compute_decision(self) -> None:
        plan, field = self._document.reading, self.decision_results.what_if
        question = _QUESTION.read_form({WHAT_IF.key: self._what_if}, plan.values)
        field.display(self._what_if, question)
        field.show_error(question.problems[0].message if question.problems else "")
        self._submit_decision(question.get(WHAT_IF))

    def _submit_decision(self, what_if: float | None) -> None:
        if self._is_ready(self.decision):
            scale = self.decision_results.picker.scale
            self.decision.runner.submit(
                partial(_interim, self._document.reading, self.first.reading, what_if, scale)
            )

    def _compute_final(self) -> None:
        if not self._is_ready(self.final):
            return
        second = None if self.second.is_blank else self.second.reading
        if second and second.problems:
            self.final.show_message("Stage 2's data are not complete", explained(second.problems, second))
        else:
            self.final.runner.submit(partial(_final, self._document.reading, self.first.reading, second))

    def _is_ready(self, step: _Step) -> bool:
        for reading, title in (
            (self._document.reading, "The plan has an error: see Design"),
            (self.first.reading, "Stage 1's data are not complete"),
        ):
            if reading.problems:
                step.show_message(title, explained(reading.problems, reading))
                return False
        return True

    def _on_decision_failed(self, error: InputError) -> None:
        if error.problems[0].key == WHAT_IF.key:
            # A half-typed size must not hide the decision.
            self.decision_results.what_if.show_error(error.problems[0].message)
            self._submit_decision(None)
            return
        self.wizard.mark_faulty(DATA_STEP, self.first.show_problems(error.problems))
        self.decision.show_message(
            "No decision for these inputs", explained(error.problems, self.first.reading)
        )

    def _on_final_failed(self, error: InputError) -> None:
        title = "Waiting for stage 2" if self.second.is_blank else "No final test for these inputs"
        self.final.show_message(title, explained(error.problems, self.second.reading))
