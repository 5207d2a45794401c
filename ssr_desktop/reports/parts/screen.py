"""Everything that one screen shows, computed in one go so that a worker can hand it over whole."""

from dataclasses import dataclass

from ssr_desktop.core.notices import Notice

from .figure import Figure, Series
from .table import Headline, Table


@dataclass(frozen=True)
class Screen:
    """The content that the window, the commands and the reports all show. An empty part is left out."""

    headlines: tuple[Headline, ...] = ()
    figures: tuple[Figure, ...] = ()
    tables: tuple[Table, ...] = ()
    warnings: tuple[Notice, ...] = ()
    method: str = ""
    verdict: str = ""
    reason: str = ""
    tone: str = "neutral"
    leads_with_tables: bool = False
    legend: tuple[Series, ...] = ()  # one for all its figures, in place of their own
    explored: float | None = None  # where a presentation's slider starts, along the second figure
