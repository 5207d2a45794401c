"""What really happened in a trial, look by look. Tests, screens, reports and the record all read it here."""
