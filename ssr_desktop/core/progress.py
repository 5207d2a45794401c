"""Progress reports and cancellation for long computations, without a callback in every signature."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float | None], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


class Cancelled(Exception):
    """Raised by a watcher to end the computation that it watches."""


def checkpoint(fraction_done: float | None = None) -> None:
    """Report progress, from 0 to 1, to the watcher if there is one. The watcher may raise `Cancelled`."""
    if watcher := _watcher.get():
        watcher(fraction_done)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Send the block's checkpoints to this watcher alone. Another thread needs a copy of the context."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
