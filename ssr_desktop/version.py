"""The release's number, apart from the package so that nothing imports upward for it."""

__version__ = "0.3.0"
