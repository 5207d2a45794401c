"""A qualification on screen, and as a report to sign."""

from datetime import UTC, datetime

from ssr_desktop.core.notices import texts
from ssr_desktop.reports.parts.document import (
    Block,
    Callout,
    Document,
    Heading,
    Paragraph,
    Part,
    Signatures,
    facts,
)
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Table
from ssr_desktop.version import __version__

from .run import Qualification

_MOST_FAULTS = 100


def qualification_screen(found: Qualification) -> Screen:
    """Failed values come first. Only the first hundred faulty files are named."""
    files, total = found.files, len(found.findings)
    on_files = (
        f"All {files.checked:,} files match the build's manifest."
        if files.checked
        else ("This is a checkout of the source, with no manifest, so its files were not checked.")
    )
    if files.faults:
        on_files = f"Files that differ from the build's manifest: {len(files.faults):,}."
    manifest = {"Manifest (SHA-256)": files.manifest_digest} if files.manifest_digest else {}
    rows = tuple(
        ("pass" if f.holds else "FAIL", f.requirement, f.expected, f.tolerance, f.result, f.source)
        for f in sorted(found.findings, key=lambda finding: finding.holds)
    )
    columns = ("Verdict", "Requirement", "Expected", "Tolerance", "Result", "Source")
    return Screen(
        tables=(facts("Installation", found.versions | manifest), Table("Operation", columns, rows)),
        warnings=files.faults[:_MOST_FAULTS],
        verdict="This installation passed."
        if found.has_passed
        else "This installation FAILED. Do not use it.",
        reason=f"{total - len(found.failures)} of {total} reference values hold. {on_files}",
        tone="efficacy" if found.has_passed else "futility",
    )


def qualification_report(found: Qualification) -> Document:
    """The screen's content with lines to sign. It is dated in UTC at this call, not at the run."""
    screen = qualification_screen(found)
    blocks: tuple[Block, ...] = (
        Callout(screen.verdict, screen.reason, screen.tone),
        *(Paragraph(fault, "warning") for fault in texts(screen.warnings)),
        Paragraph(
            f"Each value below was computed on this workstation on {datetime.now(UTC):%Y-%m-%d at %H:%M} "
            "UTC, and set against the figure from its source. It passes if it lies within the tolerance."
        ),
        *screen.tables,
        Heading("Approval"),
        Signatures(("Carried out by", "Reviewed by", "Approved by")),
    )
    part = Part("Installation and operational qualification", blocks)
    return Document("Qualification report", "SSR Desktop", f"SSR Desktop {__version__}", (part,))
