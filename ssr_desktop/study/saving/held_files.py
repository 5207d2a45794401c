"""Retries access to files that a virus scanner, an indexer or a viewer holds for a moment."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.75, 1.5)
_SHARING_VIOLATION, _LOCK_VIOLATION = 32, 33


def retry_while_locked(action: Callable[[], T]) -> T:
    """Run the action, and retry for three seconds while Windows or a Windows share may lock the file."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if not _may_be_held(error):
                raise
            time.sleep(pause)
    try:
        return action()
    except OSError as error:
        if _may_be_held(error):
            cause = "another program, such as a viewer, holds it open, or this account may not change it"
            raise OSError(error.errno, f"{cause} ({error.strerror})") from None
        raise


def _may_be_held(error: OSError) -> bool:
    # Windows reports a held file as it does a forbidden one.
    is_violation = getattr(error, "winerror", None) in (_SHARING_VIOLATION, _LOCK_VIOLATION)
    return is_violation or error.errno in (errno.EACCES, errno.EBUSY)
