"""Reads one analysis whose JSON names a patient-level file, with its mapping, for some of the hypotheses."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.formats.reader import Reader
from ssr_desktop.datasets.tables.source import Source
from ssr_desktop.study.analyses import import_fields as fields
from ssr_desktop.study.analyses.importing import (
    Imported,
    import_stage,
    mapping_context,
    mapping_to_reuse,
    with_alerts,
)
from ssr_desktop.study.analyses.provenance import EarlierStages, Provenance
from ssr_desktop.study.analyses.reading import Files
from ssr_desktop.study.analyses.summary import read_summary
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.model import Plan
from ssr_desktop.study.saving.long_paths import reachable

from .hypotheses import HYPOTHESES, about_data, entries_by_name, holds_for_any_margin, read_stage_data
from .looks import StageData

FILE, ARMS_FILE = "file", "arms_file"


def import_named_files(
    plan: Plan, document: object, folder: Path, number: int, earlier: EarlierStages, is_last: bool
) -> dict[str, Imported]:
    """Import each file that an analysis's JSON names, relative to `folder`, and return them by hypothesis.

    A hypothesis keeps its earlier mapping, and takes the first one's cut, unless its entry says otherwise.
    """
    if not plan.testing:
        return {}
    entries, imports, reader = entries_by_name(plan, document), dict[str, Imported](), Reader()
    shared = dict[str, Mapping[str, Any]]()  # by endpoint, the entry whose result holds for one margin only
    for hypothesis in plan.hypotheses:
        name, form = hypothesis.name, hypothesis.form
        entry = entries.get(name, shared.get(hypothesis.endpoint_name))
        if not (isinstance(entry, Mapping) and FILE in entry):
            continue
        own, first = earlier.others.get(name, earlier), imports.get(plan.primary.name)
        with about_data(name):
            listing = _source(entry, ARMS_FILE, folder) if ARMS_FILE in entry else None
            files = Files(_source(entry, FILE, folder), listing)
            kept = dict(mapping_to_reuse(own.mapping or {}))
            if first and (cut := first.mapping.get(fields.CUT)):
                kept[fields.CUT.key] = cut
            context = mapping_context(form, number, listing is not None, own, is_last)
            imports[name] = import_stage(form, files, _read_mapping(entry, kept, context), own, reader)
            if (summary := imports[name].summary) and not holds_for_any_margin(read_summary(form, summary)):
                shared.setdefault(hypothesis.endpoint_name, entry)
    return imports


def read_with_imports(
    plan: Plan, document: object, imports: Mapping[str, Imported], origin: Provenance
) -> StageData:
    """Return one analysis's data. `origin` is the provenance of the summaries that its JSON holds itself."""
    summaries = {}
    for name, imported in imports.items():
        with about_data(name), with_alerts(imported.patients):
            summaries[name] = imported.decoded_summary()
    if imports:
        document = {HYPOTHESES: entries_by_name(plan, document) | summaries}

    def with_origin(name: str, data: StageData) -> StageData:
        return replace(data, provenance=imports[name].provenance if name in imports else origin)

    data = with_origin(plan.primary.name, read_stage_data(plan, document))
    return replace(data, others={name: with_origin(name, one) for name, one in data.others.items()})


def _source(entry: Mapping[str, Any], key: str, folder: Path) -> Source:
    if not (isinstance(name := entry[key], str) and name.strip() and name.isprintable()):
        raise refuse(key, "Must be the name of a file, in quotes.")
    return Source(reachable(folder / name))


def _read_mapping(entry: Mapping[str, Any], kept: dict[str, Any], context: dict[str, Any]) -> FormValues:
    typed = {key: value for key, value in entry.items() if key not in (FILE, ARMS_FILE)}
    if context[fields.STAGE] == 1:
        typed.pop(fields.CUMULATIVE.key, None)
    # Reading them as one document refuses a key that is unknown, or that does not go with the others.
    applicable = fields.MAPPING.read_fields(kept | typed, context).fields
    kept = {field.key: kept[field.key] for field in applicable if field.key in kept}
    return fields.MAPPING.read_document(kept | typed, context)
