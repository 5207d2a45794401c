"""The design wizard, with its results beside it."""

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ..core.errors import InputError, Problem
from ..reports.design_tables import plan_table
from ..reports.family import family_screen
from ..reports.plan_text import prior_in_words
from ..reports.screens import DesignOutcome, design_screen
from ..reports.table import Quantity
from ..study.family import family, has_family
from ..study.plan import accrual, assumptions, endpoint, rule, sizing, stages
from . import theme
from .design_results import DesignResults
from .form import PANEL_WIDTH, Form, explained
from .plan_document import PlanDocument
from .result_pane import ResultPane
from .runner import Runner
from .screen_parts import column
from .table import TablePanel
from .wizard import Wizard

_SECTIONS = {
    "Endpoint": endpoint.FIELDS,
    "Assumptions": (*assumptions.FIELDS, *accrual.FIELDS),
    "Stages": stages.FIELDS,
    "Rule": (*rule.FIELDS, *sizing.FIELDS),
}


class DesignPage(QWidget):
    save_requested = Signal()
    analysis_requested = Signal()
    pin_requested = Signal()

    def __init__(self, document: PlanDocument) -> None:
        super().__init__()
        self._document = document
        self.outcome: DesignOutcome | None = None  # only while it matches the plan
        self.runner, self.results = Runner(self), DesignResults()
        self.pane = ResultPane(self.results, self.runner, is_see_through=True)
        self.forms = {title: Form(fields, has_own_undo=False) for title, fields in _SECTIONS.items()}
        self._review, save = TablePanel(fits_rows=False), theme.button("Save the plan…")
        review = column(self._review, save, stretched=self._review)
        self.wizard = Wizard({**self.forms, "Review": review}, "Go to the analysis")
        self.pin_button = theme.button("Pin to compare")
        self.wizard.footer.insertWidget(0, self.pin_button)
        self.wizard.setFixedWidth(PANEL_WIDTH)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.wizard)
        layout.addWidget(self.pane, 1)
        for form in self.forms.values():
            form.edited.connect(self._on_edited)
        save.clicked.connect(self.save_requested)
        self.wizard.finished.connect(self.analysis_requested)
        document.changed.connect(self._on_plan_changed)
        document.revisited.connect(self.reveal)
        self.results.picker.changed.connect(self._compute)
        self.results.tabs.currentChanged.connect(self._compute_family)
        self.results.family.retry_requested.connect(self._compute_family)
        self.results.family.view.tables.panels[0].view.activated.connect(self._on_member_picked)
        self.pin_button.clicked.connect(self.pin_requested)
        self.pane.retry_requested.connect(self._compute)
        self.pane.currency_changed.connect(self.results.tables.set_copy_allowed)
        self.pane.currency_changed.connect(self.pin_button.setEnabled)
        self.runner.succeeded.connect(self._on_succeeded)
        self.runner.failed.connect(self._on_failed)

    def reveal(self, key: str) -> None:
        for index, form in enumerate(self.forms.values()):
            if key in form.rows:
                self.wizard.go_to(index)
                form.rows[key].editor.setFocus()

    def _on_edited(self, key: str, value: object) -> None:
        self._document.edit(key, value, self.outcome.equivalents if self.outcome else {})

    def _on_plan_changed(self) -> None:
        self.outcome = None
        plan = self._document.reading
        for form in self.forms.values():
            form.display(self._document.draft, plan)
        self.forms["Assumptions"].remark.setText(prior_in_words(plan))
        self._review.display(plan_table(plan))
        self._compute()

    def _compute(self) -> None:
        plan = self._document.reading
        self._show_problems(plan.problems)
        if not plan.problems:
            solve, scale = self._document.solve, self.results.picker.scale
            self.runner.submit(lambda: design_screen(solve(), scale))
        self.results.offer_family(has_family(plan))
        self._compute_family()

    def _compute_family(self) -> None:
        plan, pane = self._document.reading, self.results.family
        if plan.problems or not has_family(plan) or self.results.tabs.currentWidget() is not pane:
            pane.show_message("", "")
        else:
            pane.compute(lambda: family_screen(family(plan)))

    def _on_member_picked(self, index: QModelIndex) -> None:
        bound = self.results.family.view.tables.panels[0].model.table.rows[index.row()][0]
        assert isinstance(bound, Quantity)
        self.results.tabs.setCurrentIndex(0)
        changes = {stages.FUTILITY.key: bound.value, stages.FUTILITY_SCALE.key: "z"}
        self._document.rewrite("Design from the family", changes)

    def _on_succeeded(self, outcome: DesignOutcome) -> None:
        self.outcome = outcome
        self.results.display(outcome.screen)
        self.pane.show_result()

    def _on_failed(self, error: InputError) -> None:
        self._show_problems(error.problems)

    def _show_problems(self, problems: Sequence[Problem]) -> None:
        for index, form in enumerate(self.forms.values()):
            self.wizard.mark_faulty(index, form.show_problems(problems))
        if problems:
            self.pane.show_message("No design for these inputs", explained(problems, self._document.reading))
