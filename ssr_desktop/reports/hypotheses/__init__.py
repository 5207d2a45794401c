"""The screens, JSON and warnings of a look and of the final analysis, in a trial with several hypotheses."""
