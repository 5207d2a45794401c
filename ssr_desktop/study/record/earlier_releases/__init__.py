"""What exists only for the study files of earlier releases: reading them, and correcting their results."""
