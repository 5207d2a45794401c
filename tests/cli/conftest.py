import json

import pytest

from ssr_desktop.cli.main import main


@pytest.fixture
def ssr(tmp_path, capsys):
    def run(*words):
        arguments = []
        for number, word in enumerate(words):
            if isinstance(word, dict):
                (tmp_path / f"file{number}.json").write_text(json.dumps(word))
            arguments.append(str(tmp_path / f"file{number}.json") if isinstance(word, dict) else str(word))
        return main(arguments), *capsys.readouterr()

    return run
