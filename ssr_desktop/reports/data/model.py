"""A fitted model's table, and what must be said of a stage's analysis."""

from functools import partial

from ssr_desktop.core.models.fit import AnalysisMade
from ssr_desktop.core.models.wald import wald_inference
from ssr_desktop.core.stages.stage import Stage
from ssr_desktop.reports.parts.formats import listed, p_value, percent, significant
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of

_TITLES = {
    "ancova": ("ANCOVA", "Estimate"),
    "logistic": ("Logistic regression", "Odds\nratio"),
    "standardised": ("The logistic model behind the standardised effect", "Odds\nratio"),
    "cox": ("Cox model", "Hazard\nratio"),
}
_MOST_TERMS = 60
_figure = partial(significant, digits=4)  # a ratio for each unit of a covariate lies close to 1


def model_tables(made: AnalysisMade | None, stage: str = "") -> tuple[Table, ...]:
    """Unblinded. There is one table if a regression was fitted. `stage` goes before its title."""
    if not (made and made.terms and made.model in _TITLES):
        return ()
    (title, measure), terms, freedom = _TITLES[made.model], made.terms[:_MOST_TERMS], made.freedom
    is_ratio = made.model != "ancova"
    estimate, lower, upper, se, p = wald_inference(terms, freedom, is_ratio)
    columns: Columns = {
        "Term": [f"{term.name} ({term.remark})" if term.remark else term.name for term in terms],
        measure: cells(estimate, _figure),
        "95% from": cells(lower, _figure),
        "to": cells(upper, _figure),
        "SE of\nits log" if is_ratio else "SE": cells(se, significant),
        "Two-sided\np": cells(p, p_value),
    }
    notes = ["The intervals and p-values allow for no interim analysis and no margin."]
    if freedom:
        notes.append(f"The residual has {freedom:,.0f} degrees of freedom.")
    if made.rates:
        rates = " on treatment and ".join(map(percent, made.rates))
        notes.append(f"The standardised rates are {rates} on control. The trial's test compares those.")
    if len(made.terms) > len(terms):
        notes.append(f"Further terms ({len(made.terms) - len(terms):,}) are not shown.")
    title += _by_strata(made)
    return (table_of(f"{stage}: {title}" if stage else title, columns, " ".join(notes)),)


def method_of(stage: Stage) -> str:
    """Its test, with the columns that it is stratified by."""
    return stage.method + (_by_strata(stage.analysis) if stage.analysis else "")


def _by_strata(made: AnalysisMade) -> str:
    return f", with strata of {listed(made.strata)}" if made.strata else ""


def analysis_warnings(made: AnalysisMade | None, stage: str = "") -> tuple[str, ...]:
    """Any departure from the plan comes first. `stage` goes before each."""
    texts = filter(None, (made.departure, *made.notes) if made else ())
    return tuple(f"{stage}: {text}" if stage else text for text in texts)
