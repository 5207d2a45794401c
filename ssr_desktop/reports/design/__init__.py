"""The figures, tables, warnings and JSON of one design."""
