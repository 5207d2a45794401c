"""From patient-level files to stage summaries. Files are only ever read."""
