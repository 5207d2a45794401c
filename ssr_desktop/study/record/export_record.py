"""The audit trail's entry for one export."""

from .events import Kind
from .study import Study
from .trail import details


class ExportRecord:
    """Records one export in a study's audit trail.

    `study` is the study as saved. `announced` already has the entry, so that an exported trail lists its own
    export.
    """

    def __init__(self, study: Study, what: str) -> None:
        self.study, self._what = study, what
        self.announced = study.with_export(what)

    def confirm(self) -> None:
        """Save the entry. Call this once the files are on disk, and before they get their final names."""
        self.study = self.announced.saved()

    def retract(self, written: int, files: int) -> None:
        """Record that a confirmed export failed after `written` of its `files` were in place."""
        outcome = f"only {written} of {files} files were written" if written else "nothing was written"
        self.study = self.study.append(Kind.EXPORT_FAILED, details(new=f"{self._what}: {outcome}"))
