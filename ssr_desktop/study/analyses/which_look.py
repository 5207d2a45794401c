"""The field that picks one of a design's looks."""

from ssr_desktop.core.designs.other_looks import MOST_LOOKS
from ssr_desktop.study.inputs.fields import Limits, Number
from ssr_desktop.study.inputs.schema import Schema

# The planned looks, and as many extra ones.
MOST_LOOKS_HELD = 2 * MOST_LOOKS
LOOK = Number(
    "look",
    "Look",
    "The number of the look, counted from 1.",
    default=None,
    limits=Limits(1, MOST_LOOKS_HELD + 1),
    whole=True,
)
WHICH_LOOK = Schema((LOOK,))
