"""A stage's z statistic against any true effect, and the variability that its data show."""
