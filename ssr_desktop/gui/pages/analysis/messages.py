"""Messages that say why a step of the analysis wizard has no result."""

from ssr_desktop.core.errors import InputError
from ssr_desktop.gui.widgets.form import explain
from ssr_desktop.gui.widgets.result_pane import ResultPane
from ssr_desktop.study.analyses.unplanned import REASON
from ssr_desktop.study.inputs.schema import FormValues

from .typed_trial import TypedTrial


def refusal_text(error: InputError, *readings: FormValues) -> str:
    """Return an input error's text, with the window's labels instead of field keys and command-line flags."""
    text = explain(error.problems, *readings)
    return text.replace("(--end-now)", "(tick “The trial ends now” beside the final test)")


def check_ready(pane: ResultPane, trial: TypedTrial, looks: int, is_on_show: bool) -> bool:
    """Return whether the trial can be computed up to this look. If not, cover the pane with the cause."""
    if not is_on_show:
        pane.show_message("", "")
        return False
    for title, reading in trial.incomplete(looks):
        pane.show_message(title, explain(reading.problems, reading))
        return False
    if looks and (request := trial.look(looks).request) and not request[REASON].strip():
        pane.show_message(
            "Give the reason for the change", "An unplanned recalculation must say why it is made."
        )
        return False
    return True
