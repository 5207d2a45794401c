"""The analysis wizard: stage 1's data, the decision or an unplanned recalculation, and the final test."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ..core.errors import InputError
from ..reports.design_tables import plan_table
from ..reports.final_text import final_screen
from ..reports.interim_scale import Scale
from ..reports.revision import revision_screen
from ..reports.screen import Screen
from ..reports.screens import interim_screen
from ..study.analysis import Analysis
from ..study.plan import endpoint
from ..study.revision import REASON, REVISION, without_prior
from ..study.summary import QUESTION, WHAT_IF
from ..study.use_cases import SolvedPlan
from . import theme
from .decision_view import DecisionView
from .form import PANEL_WIDTH, explained
from .plan_document import PlanDocument
from .result_pane import ResultPane
from .screen_parts import column, row
from .screen_view import ScreenPane, ScreenView
from .stage_form import StageForm
from .table import TablePanel
from .typed_form import TypedForm
from .wizard import Wizard

DATA_STEP, DECISION_STEP, REVISION_STEP, FINAL_STEP = range(4)
Solve = Callable[[], SolvedPlan]


def _decision(solve: Solve, analysis: Analysis, what_if: float | None, scale: Scale) -> Screen:
    return interim_screen(analysis.interim(solve(), what_if), scale)


def _revision(solve: Solve, analysis: Analysis) -> Screen:
    revision = analysis.revision(solve())
    assert revision
    return revision_screen(solve(), revision)


def _final(solve: Solve, analysis: Analysis) -> Screen:
    return final_screen(analysis.final(solve()))


class AnalysisPage(QWidget):
    def __init__(self, document: PlanDocument) -> None:
        super().__init__()
        self._document, self._what_if = document, ""
        self.first, self.second, self._plan_table = StageForm(), StageForm(), TablePanel(fits_rows=False)
        self.request = TypedForm(
            REVISION, "For a reason from outside the trial, or a look at another time than planned."
        )
        self.unplanned = QCheckBox("Unplanned recalculation: a revised prior, or an early or late look")
        self.overrun = QCheckBox("These patients arrived after a futility stop (overrun)")
        self.decision = ScreenPane(self, DecisionView())
        self.revision, self.final = ScreenPane(self, ScreenView(270)), ScreenPane(self, ScreenView(200))
        inputs = (
            column(self.first, self.unplanned, stretched=self.first),
            self.request,
            column(self.second, self.overrun, stretched=self.second),
        )
        for part in inputs:
            part.setFixedWidth(PANEL_WIDTH)
        self.wizard = Wizard(
            {
                "Stage 1 data": row((inputs[0], 0), (self._plan_table, 1)),
                "Interim decision": self.decision,
                "Unplanned recalculation": row((inputs[1], 0), (self.revision, 1)),
                "Stage 2 data and final test": row((inputs[2], 0), (self.final, 1)),
            }
        )
        self.clear_button = theme.button("Clear the data")
        self.storage_note = theme.label("Unblinded data stay in memory. They are never saved.", "muted")
        self.wizard.footer.insertWidget(0, self.clear_button)
        self.wizard.footer.insertWidget(1, self.storage_note)
        self.wizard.offer(REVISION_STEP, False)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.wizard)
        self._connect()

    @property
    def analysis(self) -> Analysis:
        request = self.request.reading if self.unplanned.isChecked() else None
        second = None if self.second.is_blank else self.second.reading
        return Analysis(self.first.reading, request, second, self.overrun.isChecked())

    def clear(self) -> None:
        self._what_if = ""
        for box in (self.unplanned, self.overrun):
            box.setChecked(False)
        for form in (self.request, self.second, self.first):
            form.fill({})
        self.wizard.go_to(DATA_STEP)

    def showEvent(self, event: QShowEvent) -> None:
        self._on_plan_changed()

    def _connect(self) -> None:
        for signal in (
            self.first.changed,
            self.request.changed,
            self.unplanned.toggled,
            self.revision.retry_requested,
        ):
            signal.connect(self._compute)
        for signal in (self.second.changed, self.overrun.toggled, self.final.retry_requested):
            signal.connect(self._compute_final)
        for signal in (self.decision.view.picker.changed, self.decision.retry_requested):
            signal.connect(self._compute_decision)
        self.decision.view.what_if.edited.connect(self._on_what_if)
        self.decision.failed.connect(self._on_decision_failed)
        self.revision.failed.connect(self._on_revision_failed)
        self.final.failed.connect(self._on_final_failed)
        self._document.changed.connect(self._on_plan_changed)

    def _on_plan_changed(self) -> None:
        if not self.isVisible():
            for pane in (self.decision, self.revision, self.final):
                pane.show_message("", "")
            return
        plan = self._document.reading
        self.first.intro.setText(
            "Enter the unblinded summary of stage 1. The plan in force is shown beside it."
        )
        self.second.intro.setText(
            "Enter the cumulative result: all events so far, those of stage 1 included."
            if plan.get(endpoint.TYPE) == "survival"
            else "Enter stage 2 alone: only the patients who were not in the interim analysis."
        )
        self._plan_table.display(plan_table(plan))
        self.first.follow(plan.values)
        self.second.follow(plan.values)
        self.request.follow(without_prior(plan))
        self._compute()

    def _compute(self) -> None:
        is_unplanned = self.unplanned.isChecked()
        self.wizard.mark_faulty(DATA_STEP, bool(self.first.mistakes))
        self.wizard.offer(DECISION_STEP, not is_unplanned)
        self.wizard.offer(REVISION_STEP, is_unplanned)
        if not is_unplanned:
            self._compute_decision()
        elif self._is_ready(self.revision):
            self.revision.compute(partial(_revision, self._document.solve, self.analysis))
        self._compute_final()

    def _on_what_if(self, _: str, text: str) -> None:
        self._what_if = text
        self._compute_decision()

    def _compute_decision(self) -> None:
        field = self.decision.view.what_if
        question = QUESTION.read_form({WHAT_IF.key: self._what_if}, self._document.reading.values)
        field.display(self._what_if, question)
        field.show_error(question.problems[0].message if question.problems else "")
        self._submit_decision(question.get(WHAT_IF))

    def _submit_decision(self, what_if: float | None) -> None:
        if self._is_ready(self.decision):
            scale = self.decision.view.picker.scale
            self.decision.compute(partial(_decision, self._document.solve, self.analysis, what_if, scale))

    def _compute_final(self) -> None:
        second = self.analysis.second
        if not self._is_ready(self.final):
            return
        if second and second.problems:
            self.final.show_message("Stage 2's data are not complete", explained(second.problems, second))
        else:
            self.final.compute(partial(_final, self._document.solve, self.analysis))

    def _is_ready(self, pane: ResultPane) -> bool:
        request = self.analysis.request
        if not self.isVisible():
            pane.show_message("", "")
            return False
        for reading, title in (
            (self._document.reading, "The plan has an error: see Design"),
            (self.first.reading, "Stage 1's data are not complete"),
            (request, "The unplanned recalculation is not complete"),
        ):
            if reading and reading.problems:
                pane.show_message(title, explained(reading.problems, reading))
                return False
        if request and not request[REASON].strip():
            pane.show_message(
                "Give the reason for the change", "An unplanned recalculation must say why it is made."
            )
            return False
        return True

    def _on_decision_failed(self, error: InputError) -> None:
        if error.problems[0].key == WHAT_IF.key:
            # A half-typed size must not hide the decision.
            self.decision.view.what_if.show_error(error.problems[0].message)
            self._submit_decision(None)
            return
        self.wizard.mark_faulty(DATA_STEP, self.first.show_problems(error.problems))
        self.decision.show_message(
            "No decision for these inputs", explained(error.problems, self.first.reading)
        )

    def _on_revision_failed(self, error: InputError) -> None:
        self.request.show_problems(error.problems)
        self.revision.show_message(
            "No new size for these inputs", explained(error.problems, self.request.reading)
        )

    def _on_final_failed(self, error: InputError) -> None:
        title = "Waiting for stage 2" if self.second.is_blank else "No final test for these inputs"
        self.final.show_message(title, explained(error.problems, self.second.reading))
