"""`ssr verify`."""

from argparse import ArgumentParser, Namespace

from ssr_desktop.cli import inputs
from ssr_desktop.reports.parts.json_values import dumps
from ssr_desktop.study.record.canonical import in_groups
from ssr_desktop.study.record.trail import clock_remark, head


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_study(parser)
    inputs.add_passphrase(parser)


def run(options: Namespace) -> str:
    """Check a study without changing it. Opening the file already refuses a study that is not intact.

    The passphrase is never prompted for: without a passphrase file, the seal is not checked.
    """
    study = inputs.load_study(options.study)
    checks_seal = bool(options.passphrase_file and study.envelope)
    if checks_seal:
        inputs.unseal(study, options.passphrase_file)
    remark = clock_remark(study.trail)
    summary = {
        "intact": True,
        "fingerprint": study.current.fingerprint,
        "entries": len(study.trail),
        "trail_ends_in": in_groups(head(study.trail)),
        "seal_checked": checks_seal,
        "warnings": [remark] if remark else [],
    }
    if options.json:
        return dumps(summary)
    seal = ""
    if study.envelope:
        seal = " The seal is intact." if checks_seal else " Give the passphrase to check the seal too."
    trail = f"{summary['entries']} entries, ending in {summary['trail_ends_in']}"
    return f"Intact. Design {summary['fingerprint']}; {trail}.{seal}\n{remark or ''}".rstrip()
