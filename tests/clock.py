"""A computer whose clock is wrong."""

from datetime import UTC, datetime
from types import SimpleNamespace
from unittest.mock import patch


def noted_in_the_past(study):
    clock = SimpleNamespace(now=lambda _: datetime(2001, 2, 3, 4, 5, 6, tzinfo=UTC))
    with patch("ssr_desktop.study.record.trail.datetime", clock):
        return study.record_export("a table")
