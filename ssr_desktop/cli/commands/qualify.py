"""`ssr qualify`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from ssr_desktop.cli.output import export
from ssr_desktop.cli.text_output import screen_text
from ssr_desktop.qualification.report import qualification_report, qualification_screen
from ssr_desktop.qualification.run import qualify
from ssr_desktop.reports.parts.document import Document
from ssr_desktop.reports.parts.json_values import dumps
from ssr_desktop.reports.writers.export import ending_of

FAILED = 1


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="the report to sign (.pdf or .docx)")


def run(options: Namespace) -> tuple[str, int]:
    """Return the output and the exit status, which is 1 on failure. Only the JSON lists passed checks."""
    if options.output:
        ending_of(options.output, Document)
    outcome = qualify()
    if options.output:
        export({options.output: qualification_report(outcome)})
    status, screen = 0 if outcome.has_passed else FAILED, qualification_screen(outcome)
    if options.json:
        checks = [vars(finding) for finding in outcome.findings]
        about = {"passed": outcome.has_passed, "versions": outcome.versions, "files": vars(outcome.files)}
        return dumps(about | {"checks": checks}), status
    installation, operation = screen.tables
    failed = [replace(operation, rows=operation.rows[: len(outcome.failures)])] if outcome.failures else []
    return screen_text(replace(screen, tables=(installation, *failed))), status
