"""A patient-level file read as one stage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..core.errors import InputError, Problem, refuse
from ..datasets.cells import listed
from ..datasets.mapping import LIKELY_IDS, STANDARD_ID, suggested, values_seen
from ..datasets.outcomes import patients_of
from ..datasets.patients import Patients
from ..datasets.reading import Reader
from ..datasets.sheet import Sheet
from ..datasets.source import Layout, Source, Wanted
from ..datasets.staging import Change, Records, after_interim, is_split, records_of, stage_of_file
from ..datasets.summaries import Summary, summary_of
from . import mapping as fields
from .fields import Values
from .origin import Origin
from .plan import endpoint
from .plan.setting import endpoint_of
from .schema import Reading


@dataclass(frozen=True)
class Files:
    data: Source
    listing: Source | None = None  # the randomisation list

    def digests(self) -> dict[str, str]:
        listed = {f"{self.listing.name} (arms)": self.listing.sha256()} if self.listing else {}
        return {self.data.name: self.data.sha256()} | listed


@dataclass(frozen=True)
class Imported:
    mapping: Reading
    patients: Patients
    summary: Summary | None  # None while the arms are coded
    changes: tuple[Change, ...]
    digests: dict[str, str]  # each file's SHA-256, by name

    @cached_property
    def origin(self) -> Origin:
        counts = (tuple(row) for row in self.patients.counts().tolist())
        rows = tuple(zip(self.patients.arm_names, counts, strict=True))
        return Origin(self.digests, self.mapping.entries, records_of(self.patients), self.changes, rows)

    def decoded_summary(self) -> Summary:
        if self.summary is None:
            arms = listed(list(self.patients.arm_names[: self.patients.compared]))
            key = fields.CONTROL.key if self.mapping.get(fields.TREATMENT) else fields.TREATMENT.key
            raise refuse(key, f"Say which of the arms {arms} is the {key}.")
        return self.summary


@dataclass(frozen=True)
class Survey:
    """What a file offers before it is mapped."""

    sheet: Sheet
    offers: Values
    suggestions: dict[str, str]


def context_of(plan: Reading, stage: int, has_list: bool) -> dict[str, Any]:
    return {**plan.values, fields.STAGE: stage, fields.HAS_LIST: has_list}


def mapping_to_reuse(interim: Values) -> Values:
    """The interim's mapping without what was about that one file's layout."""
    layout = {field.key for field in (fields.SHEET, fields.DELIMITER, fields.ENCODING, fields.HEADER_ROW)}
    return {key: value for key, value in interim.items() if key not in layout}


def import_stage(
    plan: Reading, files: Files, typed: Reading, seen: Records | None = None, reader: Reader | None = None
) -> Imported:
    """`seen` are the records of the interim analysis, if these data are for the final one."""
    mapping, stage, reader = fields.mapping_of(typed), typed.values[fields.STAGE], reader or Reader()
    sheet = reader.read(files.data, mapping.layout, mapping.wanted)
    wanted = Wanted(tuple(filter(None, (mapping.arm,))), (mapping.list_id or mapping.id or STANDARD_ID,))
    patients = patients_of(sheet, mapping, _listing(files, wanted, reader))
    changes: list[Change] = []
    is_decoded = bool(mapping.arms) or (mapping.arm is None and plan[endpoint.ARMS] == 1)
    if stage == 2 and is_split(mapping) and is_decoded and seen and patients.ids:
        changes = after_interim(patients, seen, mapping.kind, is_cumulative=True)[1]
    patients = stage_of_file(patients, sheet, mapping, stage)
    if stage == 2 and is_decoded and not (is_split(mapping) and mapping.kind == "survival"):
        patients, found = after_interim(patients, seen, mapping.kind, typed.get(fields.CUMULATIVE) is True)
        changes += found
    summary = summary_of(patients, endpoint_of(plan), bool(mapping.strata)) if is_decoded else None
    return Imported(typed, patients, summary, tuple(changes), files.digests())


def survey(files: Files, typed: Reading, reader: Reader) -> Survey:
    named = [typed.get(field) for field in (fields.ARM, fields.OUTCOME, fields.STAGE_COLUMN)]
    arm, outcome, stages = (name or "" for name in named)
    wanted = Wanted((), (arm, outcome, stages, "PARAMCD", STANDARD_ID, *LIKELY_IDS))
    sheet = reader.read(files.data, fields.layout_of(typed), wanted)
    arms = _listing(files, wanted, reader) or sheet
    coded = [
        n for n in sheet.names if n.upper() in ("PARAMCD", "AVISIT", "DTYPE") or n.upper().endswith("FL")
    ]
    offers = {
        "@sheets": sheet.sheet_names,
        "@columns": [name for name in sheet.names if name],
        "@arm_columns": [name for name in arms.names if name],
        "@arms": sorted(values_seen(arms, arm)),
        "@outcomes": sorted(values_seen(sheet, outcome)),
        "@stages": values_seen(sheet, stages),
        "@filters": [f"{name}={value}" for name in coded[:20] for value in values_seen(sheet, name, 15)],
    }
    guess = suggested(sheet, typed[endpoint.TYPE])
    if files.listing:
        guess["arm"] = suggested(arms, typed[endpoint.TYPE]).get("arm", "")
    return Survey(sheet, offers, guess)


def _listing(files: Files, wanted: Wanted, reader: Reader) -> Sheet | None:
    try:
        return reader.read(files.listing, Layout(), wanted) if files.listing else None
    except InputError as error:
        raise InputError(
            Problem("arms_file", " ".join(problem.message for problem in error.problems))
        ) from None
