"""A stage's data, from a summary or a patient-level file, and the flags of an unplanned recalculation."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.formats.reader import is_summary
from ssr_desktop.datasets.tables.source import Source
from ssr_desktop.reports.data.imported import rows_screen
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.study.analyses import unplanned as revision
from ssr_desktop.study.analyses.cuts import cut_dates
from ssr_desktop.study.analyses.import_fields import DATE, MAPPING, STAGE_COLUMN
from ssr_desktop.study.analyses.importing import (
    Imported,
    context_of,
    import_stage,
    mapping_to_reuse,
    with_alerts,
)
from ssr_desktop.study.analyses.provenance import Provenance, of_all
from ssr_desktop.study.analyses.reading import Files
from ssr_desktop.study.analyses.summary import read_summary, stage_of
from ssr_desktop.study.inputs.json_files import read_json
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields.looks import look_count

from .flags import about_file, about_flags, add_flags, flag_of, read_typed, typed_flags
from .inputs import look_asked


@dataclass(frozen=True)
class StageData:
    """A stage's checked summary, and where it came from. `imported` is None for a summary file."""

    summary: FormValues
    provenance: Provenance
    imported: Imported | None = None

    @property
    def screens(self) -> list[Screen]:
        return [rows_screen(self.imported)] if self.imported else []


def add_mapping(parser: ArgumentParser) -> None:
    """The flags that say what the columns of a patient-level file hold."""
    add_flags(parser, MAPPING.fields, "patient-level files")
    parser.add_argument(
        "--arms-file", type=Path, metavar="FILE", help="a randomisation list, joined by patient id"
    )


def add_revision(parser: ArgumentParser) -> None:
    """The flags of an unplanned recalculation. `--reason` also serves to correct a study's record."""
    parser.add_argument("--revised-prior", type=Path, metavar="FILE", help="the prior as now believed (JSON)")
    add_flags(
        parser,
        (revision.METHOD, revision.Z_AT_PLANNED, revision.AT_LOOK),
        "unplanned recalculation (any of these, or a revised prior, asks for one)",
    )
    parser.add_argument(
        "--reason", metavar="TEXT", help="why a recalculation is unplanned, or a study's record corrected"
    )


def imported_stage(
    plan: FormValues,
    path: Path,
    options: Namespace,
    stage: int,
    earlier: Provenance | None = None,
    is_last: bool = False,
) -> Imported:
    """`earlier` is of all stages before this one. Its mapping serves where no flag replaces it."""
    files = Files(Source(path), Source(options.arms_file) if options.arms_file else None)
    typed = typed_flags(MAPPING, options)
    if stage == 1:
        typed.pop("cumulative", None)
    kept = mapping_to_reuse(earlier.mapping) if earlier and earlier.mapping else None
    mapping = read_typed(
        MAPPING, typed, context_of(plan, stage, files.listing is not None, earlier, is_last), kept
    )
    with about_file(path), about_flags(MAPPING):
        return import_stage(plan, files, mapping, earlier.records if earlier else None)


def stage_data(
    plan: FormValues,
    path: Path,
    options: Namespace,
    stage: int,
    earlier: Provenance | None = None,
    is_last: bool = False,
) -> StageData:
    """Reads a summary or a patient-level file, and refuses data that give no test under this plan."""
    imported = None if is_summary(path) else imported_stage(plan, path, options, stage, earlier, is_last)
    with about_file(path), with_alerts(imported.patients if imported else None):
        with about_flags(MAPPING):
            document = imported.decoded_summary() if imported else None
        summary = read_summary(plan, document or read_json(path))
        stage_of(plan, summary)
    return StageData(
        summary, imported.provenance if imported else Provenance({path.name: Source(path).sha256()}), imported
    )


def stages_in_turn(
    plan: FormValues, paths: Sequence[Path], options: Namespace, ends_trial: bool = False
) -> list[StageData]:
    """A stage from each path, checked against those before it. With `ends_trial`, the last is an overrun."""
    stages: list[StageData] = []
    for number, path in enumerate(paths, 1):
        earlier = of_all([stage.provenance for stage in stages]) if stages else None
        is_last = number > look_count(plan) or (ends_trial and number == len(paths) > 1)
        stages.append(stage_data(plan, path, options, number, earlier, is_last))
    return stages


def is_split(options: Namespace) -> bool:
    """Whether the flags cut one file into stages."""
    return any(getattr(options, field.key) for field in (STAGE_COLUMN, DATE))


def paths_up_to_look(plan: FormValues, paths: Sequence[Path], options: Namespace) -> Sequence[Path]:
    """One for each stage. A split file serves again up to `--look`, or else for as many as it has cuts."""
    look = look_asked(options)
    if is_split(options):
        cuts = min(len(cut_dates(options.cut)), look_count(plan))
        paths = [*paths, *[paths[-1]] * ((look or cuts) - len(paths))]
    if look and look > len(paths):
        raise refuse(
            "--look", f"The data end with stage {len(paths)}. Give a file for each stage, or split one."
        )
    return paths[:look]


def require_mapping_used(options: Namespace, *stages: StageData | None) -> None:
    """Refuses a mapping flag if no stage came from a patient-level file, so that none is ignored."""
    given = [*typed_flags(MAPPING, options), *["arms_file"] * bool(options.arms_file)]
    if given and not any(stage and stage.imported for stage in stages):
        raise refuse(flag_of(given[0]), "This maps a patient-level file, and these data are a summary.")


def revision_request(plan: FormValues, options: Namespace) -> FormValues | None:
    """None unless a flag asks for an unplanned recalculation. A reason alone does not."""
    typed = typed_flags(revision.UNPLANNED, options)
    if options.revised_prior is None and set(typed) <= {revision.REASON.key}:
        return None
    context = revision.without_prior(plan)
    if options.revised_prior:
        with about_file(options.revised_prior):
            prior = revision.load_prior(plan, options.revised_prior)
            revision.UNPLANNED.read_form(prior, context).checked()
        typed |= prior
    with about_flags(revision.UNPLANNED):
        return revision.UNPLANNED.read_form(typed, context).checked()
