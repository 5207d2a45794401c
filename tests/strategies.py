"""Random plans that the schema accepts. Some of them have no design."""

from hypothesis import reject
from hypothesis import strategies as st

from ssr_desktop.core.errors import InputError
from tests.plans import plan, solve

EFFICACY = ["none", "pocock", "obrien_fleming", "spending_pocock", "spending_obrien_fleming", 3.3]


@st.composite
def priors(draw, effect):
    kind = draw(st.sampled_from(["normal", "truncated", "flat", "uniform", "point"]))
    limits = {"lower": -effect * draw(st.floats(-0.5, 3)), "upper": effect * draw(st.floats(1, 4))}
    spread = {"mean": effect * draw(st.floats(-0.2, 2)), "sd": effect * draw(st.floats(0.05, 5))}
    return {
        "normal": {"type": "normal", **spread},
        "truncated": {"type": "normal", **spread, **limits},
        "flat": {"type": "flat"},
        "uniform": {"type": "flat", **limits},
        "point": {"type": "point", "mean": effect},
    }[kind]


@st.composite
def rules(draw, n1, n_planned, has_prior):
    bases = ["observed", "assumed"] + ["posterior_mean", "predictive"] * has_prior
    return {
        "type": "conditional_power",
        "n_min": draw(st.integers(n1 + 1, n_planned)),
        "n_max": draw(st.integers(n_planned, 6 * n_planned)),
        "target": draw(st.floats(0.3, 0.99)),
        "effect": draw(st.sampled_from(bases)),
    }


@st.composite
def plans(draw):
    n1 = draw(st.integers(5, 600))
    n_planned = n1 + draw(st.integers(2, 900))
    effect = draw(st.floats(0.05, 1))
    prior = draw(st.none() | priors(effect))
    return plan(
        endpoint={"type": "normal", "sd": 1, "allocation_ratio": draw(st.sampled_from([1, 2, 1.5, 0.5]))},
        effect=effect,
        alpha=draw(st.sampled_from([0.001, 0.005, 0.025, 0.05, 0.1])),
        prior=prior,
        rounding=draw(st.sampled_from(["whole", "none"])),
        n1=n1,
        n_planned=n_planned,
        test=draw(st.sampled_from(["inverse_normal", "fisher", "circular"])),
        efficacy=draw(st.sampled_from(EFFICACY)),
        futility=draw(st.none() | st.floats(-1.5, 1.1)),
        binding=draw(st.booleans()),
        rule=draw(st.none() | rules(n1, n_planned, prior is not None)),
    )


def solved_or_skipped(document):
    """A refusal must name a key: one that does not is a numerical failure, and fails the test."""
    try:
        return solve(document)
    except InputError as error:
        if not all(problem.key for problem in error.problems):
            raise
        reject()
