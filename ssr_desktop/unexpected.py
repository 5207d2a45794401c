"""A description of an unexpected error that reveals no trial data."""

import traceback
from pathlib import Path


def describe_error(error: BaseException) -> str:
    """Return the error's type and source line, but never its message, which could hold unblinded numbers."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "ssr_desktop" in frame.filename]
    place = f" in {Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{place}"
