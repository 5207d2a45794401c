"""The statistics, as frozen values and pure functions. Its folders build on each other, from numerics up."""
