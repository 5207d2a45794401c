"""Locking and amending a design, and opening and sealing its closed sessions."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from ..core.errors import InputError
from ..study.record.study import Study, lock
from . import dialogs, settings
from .analysis_page import AnalysisPage
from .entered import Entered
from .form import explained
from .plan_document import PlanDocument
from .session import Session
from .waiting import wait_for

_LATE = (
    "This trial is already unblinded. An amendment will be marked so on every report, and the analyses will "
    "keep to the present design, since a changed test would not keep its level."
)


class StudyActions(QObject):
    def __init__(
        self, window: QWidget, document: PlanDocument, session: Session, analysis: AnalysisPage
    ) -> None:
        super().__init__(window)
        self._window, self._document, self._session, self._analysis = window, document, session, analysis

    @property
    def is_amending(self) -> bool:
        return self._session.study is not None and self._document.locked is None

    @property
    def _is_unblinded(self) -> bool:
        return self._session.study is not None and self._session.study.is_unblinded

    def lock(self) -> bool:
        """Locks a plan into a new study, or records the amendment under way."""
        with self._refusals("The design was not locked."):
            solved = wait_for(self._document.solve)
            if self.is_amending:
                question = (
                    f"{_LATE * self._is_unblinded} Why is the design amended? The reason goes on record."
                )
                reason = dialogs.reason(self._window, question.strip())
                if reason is None:
                    return False
                self._session.change(lambda study: study.amended(solved, reason))
            else:
                question = "A study starts without data. Discard the trial data that you entered?"
                if self._analysis.has_unsaved_input and not dialogs.may_discard(self._window, question):
                    return False
                suggested = (self._document.path or Path("study")).with_suffix(".ssr")
                path = dialogs.place_to_save(
                    self._window, "Lock the design into a new study", suggested, ("ssr",)
                )
                if path is None:
                    return False
                self._session.adopt(wait_for(lambda: lock(solved, path)))
                self._analysis.start_with(Entered())
                settings.remember(path)
            self._show_locked()
            return True
        return False

    def begin_amendment(self) -> bool:
        if self._is_unblinded and not dialogs.confirmed(self._window, f"{_LATE} Go on?"):
            return False
        self._document.replace(self._document.draft, None)
        return True

    def drop_amendment(self) -> None:
        if self._document.history.isClean() or dialogs.may_discard(self._window, "Discard the amendment?"):
            self._show_locked()

    def unseal(self) -> bool:
        study = self._session.study
        assert study
        while (passphrase := dialogs.passphrase(self._window, is_new=study.envelope is None)) is not None:
            try:
                self._session.change(partial(Study.unsealed, passphrase=passphrase))
                return True
            except InputError as error:
                dialogs.tell(self._window, explained(error.problems))
                if error.problems[0].key != "passphrase":
                    break
        return False

    def change_passphrase(self) -> None:
        if (passphrase := dialogs.passphrase(self._window, is_new=True)) is not None:
            with self._refusals("The passphrase was not changed."):
                self._session.change(lambda study: study.with_passphrase(passphrase))
                dialogs.tell(
                    self._window, "Changed. Older copies of the file still open with the old passphrase."
                )

    def _show_locked(self) -> None:
        assert self._session.study
        self._document.show_locked(self._session.study.current)

    @contextmanager
    def _refusals(self, outcome: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            dialogs.tell(self._window, f"{outcome}\n\n{explained(error.problems, self._document.reading)}")
