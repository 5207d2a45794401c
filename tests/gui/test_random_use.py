import pytest

from ssr_desktop.gui.services import dialogs
from tests.gui.monkey import Monkey


@pytest.mark.parametrize("steps", [150, pytest.param(1000, marks=pytest.mark.sweep)])
def test_a_seeded_run_of_random_actions_leaves_no_error_or_stale_result(user, tmp_path, monkeypatch, steps):
    monkey = Monkey(user.window, tmp_path, 1, monkeypatch.setattr)
    for step in range(1, steps + 1):
        monkey.step()
        if step % 10 == 0:
            monkey.check()
    monkeypatch.setattr(dialogs, "ask", user.answer)
