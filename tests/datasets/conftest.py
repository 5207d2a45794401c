import json

import pytest

from ssr_desktop.cli.main import main


@pytest.fixture
def run(tmp_path, capsys):
    """A command on a plan and these files' contents. Gives its JSON, or the message of its refusal."""

    def run_command(command, document, contents, flags):
        paths = [tmp_path / f"file{number}" for number in range(len(contents) + 1)]
        for path, content in zip(paths, (json.dumps(document), *contents), strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        status, (out, error) = (
            main([command, *map(str, paths), *flags.split(), "--json"]),
            capsys.readouterr(),
        )
        assert status in (0, 2), error
        return error if status else json.loads(out)

    return run_command
