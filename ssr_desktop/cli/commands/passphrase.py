"""`ssr passphrase`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ssr_desktop.cli import inputs
from ssr_desktop.core.errors import refuse
from ssr_desktop.reports.parts.json_values import dumps


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_study(parser)
    inputs.add_passphrase(parser)
    parser.add_argument(
        "--new-passphrase-file", type=Path, metavar="FILE", help="holds the new passphrase (default: prompt)"
    )


def run(options: Namespace) -> str:
    """Seal the study under a new passphrase. Refuse a study that has no passphrase yet."""
    study = inputs.load_study(options.study)
    if study.envelope is None:
        raise refuse(
            options.study.name, "The study has no passphrase yet. Its first interim analysis sets one."
        )
    study = inputs.unseal(study, options.passphrase_file)
    study.with_passphrase(inputs.passphrase(options.new_passphrase_file, True, "--new-passphrase-file"))
    return (
        dumps({"changed": True})
        if options.json
        else "Changed. Older copies of the file still open with the old passphrase."
    )
