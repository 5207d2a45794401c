"""The list of pinned designs."""

from dataclasses import dataclass

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor

from ssr_desktop.gui.services import theme
from ssr_desktop.study.exploration.comparison import NamedPlan, unique_name
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.plan.file import PLAN

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()


@dataclass(frozen=True)
class Pin:
    """A plan as it was when pinned, with the draft from which it can be edited again."""

    entry: NamedPlan
    draft: Values
    is_stored: bool  # a file or an example holds it, so closing loses nothing


class PinnedDesigns(QAbstractListModel):
    """The list model of the pinned designs. Names are unique, and each row has the colour of its curves."""

    pins: tuple[Pin, ...] = ()

    def add(self, name: str, draft: Values, is_stored: bool) -> None:
        entry = NamedPlan(unique_name(name, [pin.entry.name for pin in self.pins]), PLAN.read_form(draft))
        self.replace_all((*self.pins, Pin(entry, draft, is_stored)))

    def replace_all(self, pins: tuple[Pin, ...]) -> None:
        self.beginResetModel()
        self.pins = pins
        self.endResetModel()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.pins)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        if role == Qt.ItemDataRole.DecorationRole:
            return QColor(theme.colours.series[index.row() % len(theme.colours.series)])
        is_text = role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole)
        return self.pins[index.row()].entry.name if is_text else None

    def flags(self, index: _Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def setData(self, index: _Index, value: object, role: int = Qt.ItemDataRole.EditRole) -> bool:
        pin, wanted = self.pins[index.row()], " ".join(str(value).split())[:200]
        if not wanted or wanted == pin.entry.name:
            return False
        name = unique_name(wanted, [other.entry.name for other in self.pins])
        renamed = Pin(NamedPlan(name, pin.entry.plan), pin.draft, pin.is_stored)
        self.pins = tuple(renamed if other is pin else other for other in self.pins)
        self.dataChanged.emit(index, index)
        return True
