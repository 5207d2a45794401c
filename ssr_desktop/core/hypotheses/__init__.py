"""Several hypotheses in one trial: their closed test, the rule that follows them, and their power."""
