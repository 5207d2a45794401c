"""SSR Desktop. Every module is private: programs rely on the `ssr` command and the plan file."""

__version__ = "0.1.0"
__all__ = ["__version__"]
