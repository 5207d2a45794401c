"""A patient-level file read as one stage."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from ssr_desktop.core.errors import InputError, Problem, refuse
from ssr_desktop.core.models.fit import AnalysisMade
from ssr_desktop.datasets.formats.reader import Reader
from ssr_desktop.datasets.patients.arm_outcomes import ArmOutcomes, arm_outcomes
from ssr_desktop.datasets.patients.follow_up import stated_unit
from ssr_desktop.datasets.patients.patient_rows import Patients
from ssr_desktop.datasets.patients.staging import (
    Change,
    Records,
    checked_as_new,
    is_split,
    matched_to_interim,
    records_of,
    stage_of_file,
    without_interim,
)
from ssr_desktop.datasets.patients.summaries import Summary, summary_of
from ssr_desktop.datasets.tables.cells import listed
from ssr_desktop.study.endpoints.registry import kind_of
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields import endpoint
from ssr_desktop.study.plan_fields.looks import look_count
from ssr_desktop.study.plan_fields.setting import endpoint_of

from . import import_fields as fields
from .analysis_made import analysis_made, with_all_so_far, with_analysis
from .provenance import Provenance
from .reading import Files, read_patients


@dataclass(frozen=True)
class Imported:
    """A stage read from patients' rows, with what has changed in them since an earlier look."""

    mapping: FormValues
    patients: Patients
    summary: Summary | None  # None while the arms are coded
    changes: tuple[Change, ...]
    digests: dict[str, str]  # each file's SHA-256, by name
    time_unit: str = ""  # as given, or as the file states it

    @cached_property
    def provenance(self) -> Provenance:
        counts = (tuple(row) for row in self.patients.counts().tolist())
        rows = tuple(zip(self.patients.arm_names, counts, strict=True))
        records = records_of(self.patients)
        cut = fields.days_of_stage(self.mapping).until if self.mapping.get(fields.DATE) else None
        return Provenance(
            self.digests,
            self.mapping.entries,
            records,
            self.changes,
            rows,
            self.patients.alerts,
            outcomes=self._outcomes(),
            cut=str(cut or ""),
        )

    def _outcomes(self) -> ArmOutcomes | None:
        if self.summary is None:
            return None
        patients, rows = self.patients, self.patients.analysed
        values = patients.arm[rows], patients.outcome[rows], patients.time[rows]
        return arm_outcomes(self.mapping[endpoint.TYPE], *values, self.time_unit)

    @property
    def analysis(self) -> AnalysisMade | None:
        return analysis_made(self.mapping.values, self.summary or {})

    def decoded_summary(self) -> Summary:
        if self.summary is None:
            arms = listed(list(self.patients.arm_names[: self.patients.compared]))
            key = fields.CONTROL.key if self.mapping.get(fields.TREATMENT) else fields.TREATMENT.key
            raise refuse(key, f"Say which of the arms {arms} is the {key}.")
        return self.summary


@contextmanager
def with_alerts(patients: Patients | None) -> Iterator[None]:
    """Adds to a refusal of these patients' figures what the reader found odd, which is often its cause."""
    try:
        yield
    except InputError as error:
        alerts = patients.alerts if patients else ()
        raise InputError(*error.problems, *(Problem("", alert) for alert in alerts)) from None


def takes_files(plan: Values) -> bool:
    """Whether a stage's result can be worked out from its patients, which takes a known outcome."""
    return kind_of(plan).forms[0] != "estimate"


def context_of(
    plan: FormValues,
    stage: int,
    has_list: bool,
    earlier: Provenance | None = None,
    is_last: bool | None = None,
) -> dict[str, Any]:
    """What the mapping's fields depend on. Refuses a plan that takes no patient-level file.

    `earlier` is of all stages before. The last stage is the design's, unless the trial stops sooner.
    """
    if not takes_files(plan.values):
        raise refuse(
            endpoint.TYPE.key,
            "This plan's estimate comes from your own model, so a patient-level file cannot be analysed. "
            "Give the stage's estimate, its standard error or interval, and its size.",
        )
    return {
        **plan.values,
        fields.STAGE: stage,
        fields.HAS_LIST: has_list,
        fields.IS_LAST: stage > look_count(plan) if is_last is None else is_last,
        fields.EARLIER_CUT: earlier and (earlier.mapping or {}).get(fields.CUT.key),
        fields.LACKS_PATIENTS: bool(earlier and earlier.lacks_patients),
    }


def mapping_to_reuse(interim: Values) -> Values:
    """The interim's mapping without what was about that one file's layout."""
    layout = {field.key for field in (fields.SHEET, fields.DELIMITER, fields.ENCODING, fields.HEADER_ROW)}
    kept = {key: value for key, value in interim.items() if key not in layout}
    # Studies of release 0.1 hold each arm as one text, in which a semicolon separates nothing.
    arms = (fields.TREATMENT.key, fields.CONTROL.key)
    return kept | {key: [kept[key]] for key in arms if isinstance(kept.get(key), str)}


def import_stage(
    plan: FormValues,
    files: Files,
    typed: FormValues,
    seen: Records | None = None,
    reader: Reader | None = None,
) -> Imported:
    """`seen` are the records of all earlier looks."""
    mapping, stage, reader = fields.mapping_of(typed), typed.values[fields.STAGE], reader or Reader()
    sheet, patients = read_patients(files, typed, reader)
    changes: list[Change] = []
    is_decoded = bool(mapping.arms) or (mapping.arm is None and plan[endpoint.ARMS] == 1)
    is_later, is_survival = stage > 1 and is_decoded, mapping.kind == "survival"
    is_cumulative = typed.get(fields.CUMULATIVE) is True
    if is_later and seen and (is_cumulative or is_survival or is_split(mapping)):
        patients, changes = matched_to_interim(patients, seen, mapping.kind)
    everyone, patients = patients, stage_of_file(patients, sheet, mapping)
    if is_later and not is_survival:
        patients = _new_patients(patients, typed, seen)
    if mapping.date_column and look_count(plan) > 1:
        patients = patients.noted([_days_taken(stage, None if is_survival else mapping.after, mapping.cut)])
    with with_alerts(patients):
        summary = summary_of(patients, endpoint_of(plan), mapping) if is_decoded else None
    summary = summary and with_analysis(summary, plan.values, patients, mapping)
    if summary and stage > 1:
        summary = with_all_so_far(summary, everyone, endpoint_of(plan), mapping)
    stated = stated_unit(sheet, mapping.time, patients.analysed) if mapping.time else None
    unit = mapping.time_unit or (
        stated[0][:20] if stated else "days" * bool(is_survival and mapping.date_column)
    )
    return Imported(typed, patients, summary, tuple(changes), files.digests(reader), unit)


def _new_patients(patients: Patients, typed: FormValues, seen: Records | None) -> Patients:
    """Of a later stage. Where neither a column nor dates set the earlier patients aside, their ids do."""
    stage, has_all = typed.values[fields.STAGE], not typed.values.get(fields.LACKS_PATIENTS)
    if not fields.days_of_stage(typed).is_exact:
        if not (seen and has_all and patients.ids):
            raise refuse(
                fields.CUT.key,
                f"Give the last day of every stage before stage {stage} as well: without ids from each "
                "earlier look, only the dates tell which patients are new.",
            )
        return without_interim(patients, seen)
    if typed.get(fields.CUMULATIVE) is True:
        if seen and not has_all:
            raise refuse(
                fields.CUMULATIVE.key,
                "An earlier look has no patient ids, so its patients cannot be taken out. Split the file "
                "by a "
                "column or by dates, or give the new patients alone.",
            )
        return without_interim(patients, seen)
    return (
        checked_as_new(patients, seen, "stage 1" if stage == 2 else "an earlier stage") if seen else patients
    )


def _days_taken(stage: int, after: date | None, until: date | None) -> str:
    start = f" after {after}" if after else ""
    return f"Stage {stage} has the data{start} up to {until or 'the end of the file'}."
