"""The window: its pages, its menus, and the care that no work is lost."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QToolBar, QWidget

from .. import __version__
from ..core.errors import InputError
from ..reports.plan_text import short_description
from ..study.examples import Example
from ..study.fields import Values
from ..study.files import read_json
from ..study.plan import endpoint
from ..study.plan.draft import new_draft
from ..study.plan.file import PLAN, load_draft
from ..study.summary import SUMMARY
from . import dialogs
from .analysis_page import AnalysisPage
from .comparison_page import ComparisonPage
from .design_page import DesignPage
from .dialogs import Button
from .pinned_designs import Pin
from .plan_document import PlanDocument
from .recent_files import remember
from .runner import Runner
from .simulation_page import SimulationPage
from .start_page import StartPage

_Keys = QKeySequence.StandardKey


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.document = PlanDocument(self)
        self.start, self.design, self.analysis = (
            StartPage(),
            DesignPage(self.document),
            AnalysisPage(self.document),
        )
        self.comparison, self.simulation = ComparisonPage(), SimulationPage(self.document)
        self._pages = QStackedWidget()
        self._page_actions: dict[QWidget, QAction] = {}
        self._plan_actions: list[QAction] = []
        self._has_plan = False
        self._example_data: list[Values] = []
        self.setCentralWidget(self._pages)
        self._add_menus()
        self._add_pages(
            {
                "Start": self.start,
                "Design": self.design,
                "Compare": self.comparison,
                "Simulate": self.simulation,
                "Interim and final analysis": self.analysis,
            }
        )
        self.start.new_button.clicked.connect(self.new_plan)
        self.start.open_button.clicked.connect(self.choose_plan)
        self.start.recent.chosen.connect(self.open_plan)
        self.start.examples.chosen.connect(self.open_example)
        self.design.save_requested.connect(self.save)
        self.design.analysis_requested.connect(partial(self.show_page, self.analysis))
        self.design.pin_requested.connect(self.pin_design)
        self.comparison.files_requested.connect(self.pin_files)
        self.comparison.edit_requested.connect(self._edit_pinned)
        self.analysis.clear_button.clicked.connect(self._clear_data)
        self.document.changed.connect(self._update_title)
        self.document.revisited.connect(self._show_design)
        self.document.history.cleanChanged.connect(self._update_title)
        self.show_page(self.start)
        self._update_title()
        self.resize(1360, 730)

    @property
    def page(self) -> QWidget:
        return self._pages.currentWidget()

    def show_page(self, page: QWidget) -> None:
        self._pages.setCurrentWidget(page)
        self._page_actions[page].setChecked(True)

    def new_plan(self) -> None:
        self._begin(new_draft(), None)

    def choose_plan(self) -> None:
        if path := dialogs.plan_to_open(self, self.document.path):
            self.open_plan(path)

    def open_plan(self, path: Path) -> None:
        try:
            draft = load_draft(path)
        except InputError as error:
            dialogs.tell(self, f"{path.name} was not opened.\n\n{error}")
            return
        was_open = path == self.document.path
        if self._begin(draft, path):
            if was_open:
                # The prompt may just have saved into this very file.
                self.document.replace(load_draft(path), path)
            remember(path)

    def open_example(self, example: Example) -> None:
        if self._begin(load_draft(example.plans[0]), None):
            plan = self.document.reading
            self._example_data = [SUMMARY.flatten(read_json(path), plan.values) for path in example.data]
            for form, typed in zip(
                (self.analysis.first, self.analysis.second), self._example_data, strict=False
            ):
                form.follow(plan.values)
                form.fill(typed)
            if len(example.plans) > 1 and self._may_discard_pins():
                self.comparison.pinned.replace_all(())
                self._pin(example.plans)

    def pin_design(self) -> None:
        is_stored = self.document.path is not None and self.document.history.isClean()
        name = self.document.reading.get(endpoint.NAME) or short_description(self.document.reading)
        self.comparison.pinned.add(name, self.document.draft, is_stored)
        self.show_page(self.comparison)

    def pin_files(self) -> None:
        self._pin(dialogs.plans_to_open(self, self.document.path))

    def save(self) -> bool:
        return self._save_to(self.document.path) if self.document.path else self.save_as()

    def save_as(self) -> bool:
        path = dialogs.place_to_save(self, self.document.path or Path("plan.json"))
        return path is not None and self._save_to(path)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self._may_discard() and self._may_discard_pins()):
            event.ignore()
            return
        for runner in self.findChildren(Runner):
            runner.shut_down()
        event.accept()

    def _begin(self, draft: Values, path: Path | None) -> bool:
        if not self._may_discard():
            return False
        self._has_plan, self._example_data = True, []
        self.analysis.clear()
        self.show_page(self.design)
        self.document.replace(draft, path)
        self.design.wizard.go_to(0)
        return True

    def _pin(self, paths: Sequence[Path]) -> None:
        for path in paths:
            try:
                draft = load_draft(path)
                plan = PLAN.read_form(draft).checked()
            except InputError as error:
                dialogs.tell(self, f"{path.name} was not added.\n\n{error}")
                continue
            self.comparison.pinned.add(plan[endpoint.NAME] or path.stem, draft, is_stored=True)
        self.show_page(self.comparison)

    def _edit_pinned(self, pin: Pin) -> None:
        self._begin(pin.draft, None)

    def _may_discard_pins(self) -> bool:
        unsaved = [pin.entry.name for pin in self.comparison.pinned.pins if not pin.is_stored]
        if not unsaved:
            return True
        question = (
            f"These pinned designs are in no file: {', '.join(unsaved)}. "
            "To keep one, edit and save it. Discard them?"
        )
        return dialogs.ask(self, question, Button.Discard | Button.Cancel, Button.Cancel) == Button.Discard

    def _save_to(self, path: Path) -> bool:
        try:
            self.document.save(path)
        except InputError as error:
            dialogs.tell(self, f"{path.name}: {error}")
            return False
        remember(path)
        self._update_title()
        return True

    def _may_discard(self) -> bool:
        if not self.document.history.isClean():
            question = f"Save the changes to “{self.document.title}”?"
            answer = dialogs.ask(self, question, Button.Save | Button.Discard | Button.Cancel, Button.Save)
            if answer != Button.Discard and not (answer == Button.Save and self.save()):
                return False
        return self._may_discard_data()

    def _may_discard_data(self) -> bool:
        typed = [form.typed for form in (self.analysis.first, self.analysis.second) if not form.is_blank]
        if not typed or typed == self._example_data:
            return True
        question = "The trial data that you entered are not saved with the plan. Discard them?"
        return dialogs.ask(self, question, Button.Discard | Button.Cancel, Button.Cancel) == Button.Discard

    def _clear_data(self) -> None:
        if self._may_discard_data():
            self.analysis.clear()

    def _show_design(self) -> None:
        self.show_page(self.design)

    def _show_about(self) -> None:
        dialogs.tell(
            self, f"SSR Desktop {__version__}\n\nUnblinded sample size re-estimation for two-stage trials."
        )

    def _update_title(self) -> None:
        # Qt reads [*] in a title as the place of its modified mark, and a doubled one as text.
        name = self.document.title.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name} [*]– SSR Desktop" if self._has_plan else "SSR Desktop[*]")
        self.setWindowModified(not self.document.history.isClean())
        for action in self._plan_actions:
            action.setEnabled(self._has_plan)

    def _add_pages(self, pages: dict[str, QWidget]) -> None:
        bar, group = QToolBar("Pages"), QActionGroup(self)
        bar.setMovable(False)
        bar.setFixedHeight(36)
        bar.toggleViewAction().setVisible(False)
        self.addToolBar(bar)
        for number, (title, page) in enumerate(pages.items(), 1):
            action = self._action(
                title,
                partial(self.show_page, page),
                f"Ctrl+{number}",
                page not in (self.start, self.comparison),
            )
            action.setCheckable(True)
            bar.addAction(group.addAction(action))
            self._pages.addWidget(page)
            self._page_actions[page] = action

    def _add_menus(self) -> None:
        file = self.menuBar().addMenu("&File")
        file.addAction(self._action("&New design", self.new_plan, _Keys.New))
        file.addAction(self._action("&Open…", self.choose_plan, _Keys.Open))
        file.addAction(self._action("&Save", self.save, _Keys.Save, needs_plan=True))
        file.addAction(self._action("Save &as…", self.save_as, "Ctrl+Shift+S", needs_plan=True))
        file.addSeparator()
        file.addAction(self._action("&Quit", self.close, "Ctrl+Q"))
        undo = self.document.history.createUndoAction(self, "&Undo")
        redo = self.document.history.createRedoAction(self, "&Redo")
        undo.setShortcuts(_Keys.Undo)
        redo.setShortcuts([QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")])
        self.menuBar().addMenu("&Edit").addActions([undo, redo])
        self.menuBar().addMenu("&Help").addAction(self._action("&About", self._show_about, ""))

    def _action(
        self, text: str, slot: Callable[[], object], keys: _Keys | str, needs_plan: bool = False
    ) -> QAction:
        action = QAction(text, self)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: slot())
        if needs_plan:
            self._plan_actions.append(action)
        return action
