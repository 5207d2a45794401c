"""The statistics: frozen values and pure functions over arrays."""
