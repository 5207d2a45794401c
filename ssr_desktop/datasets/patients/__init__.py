"""Turning a table's rows into patients, each with an arm, a stage and an outcome."""
