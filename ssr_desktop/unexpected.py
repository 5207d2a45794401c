"""An unexpected error in words that are safe to pass on."""

import traceback
from pathlib import Path


def described(error: BaseException) -> str:
    """Its kind and place. Its own text could hold unblinded numbers, and so goes nowhere."""
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if "ssr_desktop" in frame.filename]
    place = f" in {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
    return f"{type(error).__name__}{place}"
