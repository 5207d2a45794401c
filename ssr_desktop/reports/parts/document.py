"""A report as plain values. Every string in it is text, never markup."""

from dataclasses import dataclass

from ssr_desktop.core.notices import texts

from .figure import Figure, Series
from .screen import Screen
from .table import Headline, Table


@dataclass(frozen=True)
class Heading:
    """There is one level, under a part's title. It stays on the page of what follows it."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """A note is small and muted. A warning is coloured, and gets "Note: " before it."""

    text: str
    role: str = "body"  # or note, or warning


@dataclass(frozen=True)
class Callout:
    """A shaded box, as for a verdict. `tone` is a key of `Palette.tones`."""

    title: str
    text: str = ""
    tone: str = "neutral"


@dataclass(frozen=True)
class Figures:
    """Side by side."""

    figures: tuple[Figure, ...]
    legend: tuple[Series, ...] = ()
    height: int = 235  # in pixels, at 96 an inch


@dataclass(frozen=True)
class Signatures:
    """For each role, a line on which to write a name, a signature and a date."""

    roles: tuple[str, ...]


Block = Heading | Paragraph | Callout | Figures | Table | Signatures


@dataclass(frozen=True)
class Part:
    """Starts a page, and has its own marking on each of its pages."""

    title: str
    blocks: tuple[Block, ...]
    marking: str = ""


@dataclass(frozen=True)
class Document:
    """The subject and the kind head every page. The writers add the page numbers."""

    kind: str  # the only words that reach the file's metadata
    subject: str
    footer: str
    parts: tuple[Part, ...]


def facts(title: str, rows: dict[str, str]) -> Table:
    """A table of labels and values, which is shown without a header."""
    return Table(title, ("", " "), tuple(rows.items()))


def headline_facts(title: str, headlines: tuple[Headline, ...]) -> Table:
    """A row for each headline. Its detail follows in brackets, unless that is only the unit."""

    def in_words(headline: Headline) -> str:
        is_aside = headline.detail not in ("", "patients", "events")
        return (
            f"{headline.value} ({headline.detail})"
            if is_aside
            else f"{headline.value} {headline.detail}".strip()
        )

    return facts(title, {headline.label: in_words(headline) for headline in headlines})


def in_pairs(figures: tuple[Figure, ...], legend: tuple[Series, ...] = ()) -> list[Block]:
    """Two to a row, each row with the legend. An odd one out has the last row to itself."""
    return [Figures(figures[i : i + 2], legend) for i in range(0, len(figures), 2)]


def screen_blocks(screen: Screen) -> list[Block]:
    """What stands under a screen's verdict."""
    return [
        *[headline_facts("", screen.headlines)] * bool(screen.headlines),
        *(Paragraph(text, "warning") for text in texts(screen.warnings)),
        *in_pairs(screen.figures, screen.legend),
        *screen.tables,
        *[Paragraph(screen.method, "note")] * bool(screen.method),
    ]
