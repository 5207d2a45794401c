"""The parts of every screen and report: figures, tables, documents and number formats."""
