"""The formats of patient-level files. Each is one module with a `FORMAT`, and one line below."""

from . import dataset_json, sas7bdat, sas_transport, spss, spss_portable, stata, text, xls, xlsx

# The first that recognises a file reads it. Text takes whatever is left.
FORMATS = (
    xlsx.FORMAT,
    xls.FORMAT,
    sas_transport.FORMAT,
    sas7bdat.FORMAT,
    stata.FORMAT,
    spss.FORMAT,
    spss_portable.FORMAT,
    dataset_json.FORMAT,
    text.FORMAT,
)
FORMAT_NAMES = ", ".join(kind.name for kind in (FORMATS[-1], *FORMATS[:-1]))
FILE_ENDINGS = tuple(ending for kind in FORMATS for ending in kind.endings)
