"""The study file: a locked design, its sealed analyses and its audit trail."""
