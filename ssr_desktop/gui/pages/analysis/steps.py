"""The analysis wizard: each look's data and decision or unplanned recalculation, and the final test."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ssr_desktop.core.errors import InputError
from ssr_desktop.gui.results.decision_view import DecisionView
from ssr_desktop.gui.results.screen_view import ScreenPane, ScreenView
from ssr_desktop.gui.services import theme
from ssr_desktop.gui.services.waiting import wait_for
from ssr_desktop.gui.widgets.form import beside, explained
from ssr_desktop.gui.widgets.look_picker import LookPicker
from ssr_desktop.gui.widgets.result_pane import ResultPane
from ssr_desktop.gui.widgets.screen_parts import column
from ssr_desktop.gui.widgets.table import TablePanel
from ssr_desktop.gui.widgets.typed_form import TypedForm
from ssr_desktop.gui.widgets.wizard import Wizard
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.design.tables import plan_table
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.record.screens import end_screen, look_screen, recalculation_screen
from ssr_desktop.study.analyses.importing import takes_files
from ssr_desktop.study.analyses.unplanned import REASON, UNPLANNED, without_prior
from ssr_desktop.study.analyses.what_if import WHAT_IF, WHAT_IF_EFFECT, WHAT_IFS
from ssr_desktop.study.analyses.which_look import MOST_LOOKS_HELD
from ssr_desktop.study.course.fields import END_FORM, LOOK_FORM, TIMING
from ssr_desktop.study.course.recommendation import RECOMMENDATION_FORM
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.file import PLAN
from ssr_desktop.study.plan.solved import SolvedPlan, solve_plan
from ssr_desktop.study.plan_fields import endpoint
from ssr_desktop.study.plan_fields.stages import TEST
from ssr_desktop.study.record.events import Kind
from ssr_desktop.study.record.study import Study

from .inputs import AnalysisInputs, LookInputs
from .stage_form import StageForm
from .typed_trial import TypedTrial

DATA_STEP, DECISION_STEP, REVISION_STEP, RECOMMENDATION_STEP, FINAL_STEP = range(5)
Solve = Callable[[], SolvedPlan]


def _decision(trial: TypedTrial, look: int, what_ifs: FormValues, scale: Scale) -> Screen:
    course = trial.course(look)
    return look_screen(
        course, course.result(what_ifs.get(WHAT_IF)).asked_about(what_ifs.get(WHAT_IF_EFFECT)), scale
    )


class AnalysisWizard(QWidget):
    """Computes each step's result in a worker as the forms change. It records nothing: `Recorder` does.

    The forms hold one look at a time. The final test follows the last look that has data.
    """

    changed = Signal()
    look_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.plan = PLAN.read_form({})
        self.study: Study | None = None  # only during a closed session
        self._solve: Solve = partial(solve_plan, self.plan)
        self._asked: dict[str, str] = {}
        self.look, self.picker = 1, LookPicker()
        self._looks = [LookInputs()] * MOST_LOOKS_HELD  # that of the look on show is in the forms
        self._is_filling = False
        self._what_ifs = WHAT_IFS.read_form({})
        self.first, self.second, self._plan_table = StageForm(), StageForm(), TablePanel(fits_rows=False)
        self.request = TypedForm(
            UNPLANNED, "For a reason from outside the trial, or a look at another time than planned."
        )
        self.recommendation_form = TypedForm(
            RECOMMENDATION_FORM, "The one on record is shown on the right. Choose again only to replace it."
        )
        self.unplanned = QCheckBox("Unplanned: a revised prior, or an early or late look")
        self.overrun = QCheckBox("These patients arrived after a futility stop (overrun)")
        self.conduct, self.early_end = TypedForm(LOOK_FORM), TypedForm(END_FORM)
        self.ends_early = QCheckBox("The trial ends now, before its planned course is run")
        self.extra_button = theme.button("Add an extra look", "link")
        self.conduct.setFixedHeight(250)
        self.early_end.setFixedHeight(90)
        self.early_end.hide()
        self.decision, self.advice = ScreenPane(self, DecisionView()), ScreenPane(self, ScreenView())
        self.revision, self.final = ScreenPane(self, ScreenView(270)), ScreenPane(self, ScreenView(200))
        self.wizard = Wizard(
            {
                "Stage 1 data": beside(
                    column(self.first, self.unplanned, stretched=self.first),
                    column(self.conduct, self._plan_table, stretched=self._plan_table),
                ),
                "Interim decision": self.decision,
                "Unplanned recalculation": beside(self.request, self.revision),
                "Recommendation": beside(self.recommendation_form, self.advice),
                "Stage 2 data and final test": beside(
                    column(self.second, self.overrun, self.ends_early, self.early_end, stretched=self.second),
                    self.final,
                ),
            },
            "Go to the reports",
        )
        self.wizard.header.insertWidget(0, self.picker)
        self.wizard.header.insertWidget(1, self.extra_button)
        self.wizard.detour = self._by_way_of_the_next_look
        for step in (REVISION_STEP, RECOMMENDATION_STEP):
            self.wizard.offer(step, False)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.wizard)
        self._connect()

    @property
    def trial(self) -> TypedTrial:
        return TypedTrial(self.plan, self._solve, self.inputs, self.study)

    @property
    def looks(self) -> list[LookInputs]:
        """Of as many looks as a design can have, so that nothing typed is lost while the plan has fewer."""
        request = self.request.typed if self.unplanned.isChecked() else None
        summary = {} if self.first.is_blank else self.first.typed
        shown = LookInputs(
            summary, self.first.provenance, request, self.recommendation_form.typed, self.conduct.typed
        )
        return [shown if look == self.look else held for look, held in enumerate(self._looks, 1)]

    @property
    def last_look(self) -> int:
        """The last that has data, or else 1."""
        return max(self.trial.held, 1)

    def forget_imports_after(self, look: int) -> list[int]:
        """Empties the later stages that came from a file, and gives their numbers."""
        later = [k for k in range(look + 1, MOST_LOOKS_HELD + 1) if self._looks[k - 1].provenance.mapping]
        last = self.last_look + 1
        for stage in later:
            self._looks[stage - 1] = LookInputs()
        if self.second.provenance.mapping:
            self.second.fill({})
            later.append(last)
        return later

    @property
    def inputs(self) -> AnalysisInputs:
        looks, last = self.looks, {} if self.second.is_blank else self.second.typed
        while looks and looks[-1] == LookInputs():
            looks.pop()
        early_end = self.early_end.typed if self.ends_early.isChecked() else None
        return AnalysisInputs(tuple(looks), last, self.second.provenance, self.overrun.isChecked(), early_end)

    @property
    def pane_on_show(self) -> ScreenPane[Any] | None:
        return (None, self.decision, self.revision, self.advice, self.final)[self.wizard.step]

    def enter(self, inputs: AnalysisInputs, look: int = 1) -> None:
        self._looks = [*inputs.looks, *[LookInputs()] * (MOST_LOOKS_HELD - len(inputs.looks))]
        self.wizard.go_to(DATA_STEP)
        self._fill(look)
        self.overrun.setChecked(inputs.is_overrun)
        self.ends_early.setChecked(inputs.early_end is not None)
        self.early_end.fill(inputs.early_end or {})
        self.second.fill(inputs.last, inputs.provenance)

    def show_look(self, look: int) -> None:
        if look != self.look:
            self._looks = self.looks
            self._fill(look)
        if self.wizard.step == FINAL_STEP and look != self.last_look:
            self.wizard.go_to(DATA_STEP)

    def follow(self, plan: FormValues, solve: Solve) -> None:
        self.plan, self._solve = plan, solve
        self._plan_table.display(plan_table(plan))
        if self.look > self.trial.look_count:
            self.show_look(1)
        self.follow_look()

    def _fill(self, look: int) -> None:
        typed, self.look, self._asked = self._looks[look - 1], look, {}
        self._show_what_ifs()
        for pane in (self.decision, self.revision, self.advice, self.final):
            pane.forget()
        self._is_filling = True
        self.first.fill({})
        self.unplanned.setChecked(typed.request is not None)
        self.request.fill(typed.request or {})
        self.recommendation_form.fill(typed.advice)
        self.conduct.fill({})
        self.conduct.fill(typed.conduct)
        self.first.fill(typed.summary, typed.provenance)
        self._is_filling = False
        self.follow_look()
        self.look_changed.emit()

    def follow_look(self) -> None:
        plan, look, context = self.plan, self.look, self.trial.context(self.look)
        how = (
            f"Import stage {look}, or type its summary"
            if takes_files(plan.values)
            else f"Type stage {look}'s estimate"
        )
        self.first.intro.setText(
            f"{how}. The plan in force is shown beside it." if look == 1 else self._what_to_enter(look)
        )
        self.wizard.rename(DATA_STEP, f"Stage {look} data")
        for form in (self.first, self.conduct):
            form.follow(context)
        for form in (self.second, self.recommendation_form, self.early_end):
            form.follow(plan.values)
        self.request.follow(without_prior(plan))
        self.compute()

    def _follow_schedule(self, trial: TypedTrial) -> None:
        count, is_over = trial.look_count, bool(self.study and self.study.has(Kind.FINAL))
        self.picker.display(self.look, max(count, self.look))
        self.wizard.rename(FINAL_STEP, "Final test" if count > 1 else "Stage 2 data and final test")
        self.second.intro.setText(self._what_to_enter(self.final_stage))
        # Before the last planned look, the look's own form says that it is an extra one.
        has_room = trial.held == count < MOST_LOOKS_HELD and self.plan.get(TEST) == "inverse_normal"
        self.extra_button.setVisible(has_room and not is_over and not trial.inputs.last)

    def _add_extra_look(self) -> None:
        self.wizard.go_to(DATA_STEP)
        self.show_look(self.trial.held + 1)
        self.conduct.fill({TIMING.key: "extra"})

    @property
    def final_stage(self) -> int:
        """The number of the stage that the final test's form holds."""
        return (self.trial.held if self.ends_early.isChecked() else self.last_look) + 1

    def _what_to_enter(self, stage: int) -> str:
        if stage == 1:
            return "No look was held. Enter all the trial's data."
        if self.plan.get(endpoint.TYPE) == "survival":
            earlier = "stage 1" if stage == 2 else "the earlier stages"
            return f"Enter the cumulative result: all events so far, those of {earlier} included."
        earlier = "the interim analysis" if stage == 2 and self.trial.look_count == 1 else "earlier looks"
        return f"Enter stage {stage} alone, without the patients of {earlier}, or tick the box."

    def _by_way_of_the_next_look(self, step: int) -> int:
        """After a look at which the trial goes on, Next leads to the look that follows."""
        trial = self.trial
        if step != FINAL_STEP or self.look >= trial.look_count:
            return step
        if self.look >= self.last_look and self._stops_at_this_look(trial):
            return step
        self.show_look(self.look + 1)
        return DATA_STEP

    def _stops_at_this_look(self, trial: TypedTrial) -> bool:
        look = self.look
        try:
            return not any(trial.incomplete(look)) and wait_for(
                lambda: trial.course(look).is_heading_for_its_end
            )
        except InputError:
            return False

    def _on_step_changed(self, step: int) -> None:
        if step == FINAL_STEP:
            self.show_look(self.last_look)

    def compute(self) -> None:
        if self._is_filling:
            return
        is_unplanned = self.unplanned.isChecked()
        self.wizard.mark_faulty(DATA_STEP, bool(self.first.mistakes or self.conduct.mistakes))
        self.wizard.offer(DECISION_STEP, not is_unplanned)
        self.wizard.offer(REVISION_STEP, is_unplanned)
        if not is_unplanned:
            self._compute_decision()
        elif self._is_ready(self.revision, trial := self.trial, look := self.look):
            self.revision.compute(lambda: recalculation_screen(trial.course(look)))
        self._compute_final()

    def _connect(self) -> None:
        for signal in (
            self.first.changed,
            self.request.changed,
            self.conduct.changed,
            self.unplanned.toggled,
            self.revision.retry_requested,
        ):
            signal.connect(self.compute)
        for signal in (
            self.second.changed,
            self.overrun.toggled,
            self.ends_early.toggled,
            self.early_end.changed,
            self.final.retry_requested,
        ):
            signal.connect(self._compute_final)
        for signal in (self.decision.view.picker.changed, self.decision.retry_requested):
            signal.connect(self._compute_decision)
        for what_ifs in self.decision.view.what_if_fields.values():
            what_ifs.edited.connect(self._on_asked)
        self.ends_early.toggled.connect(self.early_end.setVisible)
        self.extra_button.clicked.connect(self._add_extra_look)
        self.picker.picked.connect(self.show_look)
        self.wizard.step_changed.connect(self._on_step_changed)
        self.decision.failed.connect(self._on_decision_failed)
        self.revision.failed.connect(self._on_revision_failed)
        self.final.failed.connect(self._on_final_failed)

    def _on_asked(self, key: str, text: str) -> None:
        self._asked[key] = text
        self._compute_decision()

    def _show_what_ifs(self) -> FormValues:
        what_ifs = WHAT_IFS.read_form(self._asked, self.plan.values)
        errors = {problem.key: problem.message for problem in what_ifs.problems}
        for key, field in self.decision.view.what_if_fields.items():
            field.display(self._asked.get(key), what_ifs)
            field.show_error(errors.get(key, ""))
        return what_ifs

    def _compute_decision(self) -> None:
        self._submit_decision(self._show_what_ifs())

    def _submit_decision(self, what_ifs: FormValues) -> None:
        self._what_ifs = what_ifs
        if self._is_ready(self.decision, trial := self.trial, self.look):
            self.decision.compute(
                partial(_decision, trial, self.look, what_ifs, self.decision.view.picker.scale)
            )

    def _compute_final(self) -> None:
        trial = self.trial
        self._follow_schedule(trial)
        self.changed.emit()
        if not self._is_ready(self.final, trial, self.final_stage - 1):
            return
        if self.ends_early.isChecked() and not trial.end.early_reason:
            self.final.show_message("Give the reason for ending early", "It stands in the final report.")
        elif trial.end.stages and (summary := trial.end.stages[0].summary).problems:
            title = f"Stage {self.final_stage}'s data are not complete"
            self.final.show_message(title, explained(summary.problems, summary))
        else:
            self.final.compute(lambda: end_screen(trial.whole_course()))

    def _is_ready(self, pane: ResultPane, trial: TypedTrial, looks: int) -> bool:
        if not self.isVisible():
            pane.show_message("", "")
            return False
        for title, reading in trial.incomplete(looks):
            pane.show_message(title, explained(reading.problems, reading))
            return False
        if looks and (request := trial.look(looks).request) and not request[REASON].strip():
            pane.show_message(
                "Give the reason for the change", "An unplanned recalculation must say why it is made."
            )
            return False
        return True

    def _on_decision_failed(self, error: InputError) -> None:
        if (key := error.problems[0].key) in self._what_ifs.entries:
            # A half-typed question must not hide the decision.
            self.decision.view.what_if_fields[key].show_error(error.problems[0].message)
            self._submit_decision(WHAT_IFS.read_form({**self._what_ifs.entries, key: None}))
            return
        self.wizard.mark_faulty(
            DATA_STEP, self.first.show_problems(error.problems) | self.conduct.show_problems(error.problems)
        )
        self.decision.show_message(
            "No decision for these inputs",
            explained(error.problems, self.first.reading, self.conduct.reading),
        )

    def _on_revision_failed(self, error: InputError) -> None:
        self.request.show_problems(error.problems)
        self.revision.show_message(
            "No new size for these inputs", explained(error.problems, self.request.reading)
        )

    def _on_final_failed(self, error: InputError) -> None:
        title = (
            f"Waiting for stage {self.final_stage}"
            if self.second.is_blank
            else "No final test for these inputs"
        )
        self.final.show_message(title, explained(error.problems, self.second.reading))
