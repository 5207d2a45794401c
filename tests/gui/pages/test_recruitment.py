import json

from ssr_desktop.gui.widgets.rows_editor import RowsTable
from tests.plans import plan


def test_a_recruitment_brings_the_pipeline_and_the_duration(user, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(plan(futility=9)))
    user.open(tmp_path / "plan.json")
    assert user.headlines["Expected total"] == "200" and "Months" not in user.headlines
    user.click("Assumptions")
    user.type("accrual.rate", "10")
    user.type("accrual.time_to_outcome", "3")
    assert (user.headlines["Expected total"], user.headlines["Months"]) == ("230", "23.0")
    cells = user.row("accrual.periods").findChild(RowsTable).cells[0]
    for key, text in {"from": "5", "rate": "30"}.items():
        user.qtbot.keyClicks(cells[key], text)
    user.wait()
    assert (user.headlines["Expected total"], user.headlines["Months"]) == ("290", "13.0")
