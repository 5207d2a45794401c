"""The fields for a what-if total sample size and a what-if effect, which a committee may ask about."""

from ssr_desktop.core.endpoints.setting import LARGEST_SIZE
from ssr_desktop.study.inputs.fields import Limits, Number
from ssr_desktop.study.inputs.schema import Schema

WHAT_IF = Number(
    "what_if",
    "What if we go to",
    "Another total sample size. The critical value shown controls the type I error rate.",
    unit="{units}",
    default=None,
    limits=Limits(1, LARGEST_SIZE),
    is_count=True,
)

WHAT_IF_EFFECT = Number(
    "what_if_effect",
    "What if the effect is",
    "Another true {effect}, with the variability observed so far.",
    default=None,
)

WHAT_IFS = Schema((WHAT_IF, WHAT_IF_EFFECT))
