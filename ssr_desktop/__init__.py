"""SSR Desktop. The names in `__all__` are its Python interface, and every module is private."""

import importlib
from typing import TYPE_CHECKING

from .version import __version__

if TYPE_CHECKING:
    from ssr_desktop.api import InputError, design, final, interim, simulate

__all__ = ["InputError", "__version__", "design", "final", "interim", "simulate"]


def __getattr__(name: str) -> object:
    # Loaded when first used: the commands must set numpy's threads up before it is imported.
    if name in __all__:
        return getattr(importlib.import_module(".api", __name__), name)
    raise AttributeError(f"module 'ssr_desktop' has no attribute '{name}'")
