"""Designs typed in as a protocol states them, with nothing converted by hand."""

import pytest

from ssr_desktop.gui.widgets.editors import ChoiceEditor, RowsEditor
from ssr_desktop.study.plan_fields import stages

SURVIVAL = "endpoint.type", "Time to event"
SHAPES = {
    "events and patients rise together": [
        *(SURVIVAL, ("effect", "0.71"), ("sides", "Two-sided"), (stages.SIZES.key, "Given as numbers")),
        *(("design.n1", "187"), ("design.n_planned", "375"), ("design.rule.type", "Stated sizes")),
        *(("design.rule.sizes", "562"), ("accrual.control_median", "5"), ("accrual.rate", "19")),
        *(("accrual.patients", "450"), ("accrual.patients_max", "675")),
    ],
    "a risk ratio, with gamma spending and a zone of effects": [
        *(("endpoint.type", "Binary"), ("endpoint.measure", "Risk ratio"), ("endpoint.better", "Lower")),
        *(("effect", "0.75"), ("design.efficacy", "Gamma"), ("design.efficacy_parameter", "-5")),
        *(("design.rule.zone_scale", "Observed"), ("design.rule.zone_lower", "0.86")),
        ("design.rule.zone_upper", "0.79"),
    ],
    "a model's estimate, with the conventional test": [
        *(("endpoint.type", "Any model"), ("endpoint.scale", "ratio"), ("effect", "1.6")),
        ("design.test", "Conventional"),
    ],
    "a second look": [SURVIVAL, (stages.LOOK_COUNT.key, "2"), ("design.recalculate_at", "1")],
}


def enter(user, key, text):
    design = user.window.design
    design.wizard.go_to([key in form.fields for form in design.forms.values()].index(True))
    editor = user.row(key).editor
    if isinstance(editor, ChoiceEditor) and editor.line.isHidden():
        labels = [editor.combo.itemText(index) for index in range(editor.combo.count())]
        index = next((i for i, label in enumerate(labels) if text in label), len(labels) - 1)
        editor.combo.activated.emit(index)
        if text in labels[index]:
            return
    line = editor.table.cells[0]["n"] if isinstance(editor, RowsEditor) else editor.line
    assert line.isVisible(), key
    line.selectAll()
    user.qtbot.keyClicks(line, text)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.sweep
def test_the_design_holds_the_protocols_own_numbers(user, name):
    user.click("New design")
    for key, text in SHAPES[name]:
        enter(user, key, text)
    user.wait()
    design = user.window.design
    assert design.pane.is_current, design.pane.cover.message.text()
    values = design.outcome.solved.plan.form.values
    for key, text in SHAPES[name]:
        if key == "design.rule.sizes":
            assert user.headlines["Maximum total"] == text
        elif text[-1].isdigit():
            assert float(values[key]) == float(text)
