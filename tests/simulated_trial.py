"""The simulated survival trial of the examples. `python -m tests.simulated_trial` writes its files."""

import csv
import io
import zlib

import numpy as np
from openpyxl import Workbook

from ssr_desktop.study.inputs.examples import RESOURCES
from tests.package_files import dataset_json, dta, por, sas7bdat, sav, xls
from tests.xport import xport

PATIENTS = 700


def adtte(events):
    """The trial as it stood at its given event: a hazard ratio of 0.78, and a median of 300 days."""
    random = np.random.default_rng(3)
    is_active, entry = random.permutation(PATIENTS) % 2 == 0, np.sort(random.integers(0, 700, PATIENTS))
    days = np.ceil(random.exponential(300 / np.log(2), PATIENTS) / np.where(is_active, 0.78, 1))
    cut = np.sort(entry + days)[events - 1]
    rows = np.flatnonzero(entry < cut)
    return {
        "USUBJID": [f"SIM-{row + 1:04}" for row in rows],
        "TRTP": ["Active" if is_active[row] else "Placebo" for row in rows],
        "REGION": ["North" if row % 3 else "South" for row in rows],
        "PARAMCD": ["OS"] * rows.size,
        "ITTFL": ["N" if row % 150 == 149 else "Y" for row in rows],
        "AVAL": np.minimum(days, cut - entry)[rows].astype(int).tolist(),
        "CNSR": (days > cut - entry)[rows].astype(int).tolist(),
    }


def as_rows(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def as_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def as_write_table(rows, delimiter=" ", quote='"', missing="NA"):
    """As R's write.table writes a data frame, with row names that have no heading."""

    def written(cell):
        return missing if cell is None else f"{quote}{cell}{quote}" if isinstance(cell, str) else str(cell)

    named = [rows[0], *([str(number), *row] for number, row in enumerate(rows[1:], 1))]
    return "".join(delimiter.join(map(written, row)) + "\n" for row in named)


def as_workbook(**sheets):
    book, buffer = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


if __name__ == "__main__":
    folder, interim = RESOURCES / "examples", adtte(196)
    (folder / "simulated-interim.xpt").write_bytes(xport("ADTTE", interim))
    (folder / "simulated-interim.xlsx").write_bytes(as_workbook(ADTTE=as_rows(interim)))
    (folder / "simulated-interim.csv").write_bytes(as_text(as_rows(interim)).encode())
    coded = interim | {"TRTP": [1 + (arm == "Placebo") for arm in interim["TRTP"]]}
    labels = {"TRTP": {1: "Active", 2: "Placebo"}}
    for ending, content in {
        "xls": xls(as_rows(interim)),
        "sas7bdat": sas7bdat(interim),
        "dta": dta(coded, labels),
        "sav": sav(coded, labels),
        "por": por(coded, labels),
        "dsjc": zlib.compress(dataset_json(interim, by_line=True)),
        "txt": as_write_table(as_rows(interim)).encode(),
        "json": dataset_json(interim),
        "ndjson": dataset_json(interim, by_line=True),
    }.items():
        (folder / f"simulated-interim.{ending}").write_bytes(content)
    (folder / "simulated-final.csv").write_bytes(as_text(as_rows(adtte(532))).encode())
