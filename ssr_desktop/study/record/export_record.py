"""What the audit trail says of one export."""

from .events import Kind
from .study import Study
from .trail import details


class ExportRecord:
    """`study` is as its file stands. `announced` has the entry already, for a trail that exports itself."""

    def __init__(self, study: Study, what: str) -> None:
        self.study, self._what = study, what
        self.announced = study.with_export(what)

    def confirm(self) -> None:
        """Once the files are on the disk, and before they get their names."""
        self.study = self.announced.saved()

    def retract(self, written: int, files: int) -> None:
        """The confirmed export went wrong at its last step."""
        outcome = f"only {written} of {files} files were written" if written else "nothing was written"
        self.study = self.study.append(Kind.EXPORT_FAILED, details(new=f"{self._what}: {outcome}"))
