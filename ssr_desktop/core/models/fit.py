"""What a fitted model gives, and why one may give nothing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """On the linear scale: a difference, or the logarithm of a ratio. Without figures, `remark` says why."""

    name: str
    coefficient: float | None = None
    se: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class ScoreTest:
    """The score test of a standardised effect. `sizes` and `rates` have treatment first."""

    sizes: tuple[float, ...]
    rates: tuple[float, ...]  # had all been treated, and had none
    # Pairs of a true effect on the linear scale and the z against it, positive where the estimate is higher.
    scores: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Fit:
    """`effect` and `se` are treatment against control on the linear scale. The arm is the first term."""

    effect: float
    se: float
    terms: tuple[Term, ...]
    freedom: float | None = None  # of a t test
    score_test: ScoreTest | None = None  # of a standardised effect

    def remarked(self, remark: str) -> list[str]:
        """The names of the terms that have this remark in place of figures."""
        return [term.name for term in self.terms if term.remark == remark]


REDUNDANT, NO_LIMIT = "redundant", "no finite estimate"


class NoFitError(Exception):
    """These patients give the model no test of treatment. The text is a sentence that says why."""


@dataclass(frozen=True)
class AnalysisMade:
    """What a reader is told of a stage's analysis beside its test. Each pair has treatment first."""

    model: str
    terms: tuple[Term, ...] = ()
    freedom: float | None = None  # of the terms' t tests
    rates: tuple[float, ...] = ()  # standardised
    lacking: tuple[float, ...] = ()  # patients with an outcome who were left out for want of a covariate
    notes: tuple[str, ...] = ()
    departure: str = ""  # how it differs from the plan's
    strata: tuple[str, ...] = ()
