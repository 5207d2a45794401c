"""Each sentence of a decision is read back, and held against the figures in it and beside it."""

import re

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.final.overview import final_screen
from ssr_desktop.reports.interim.overview import interim_screen
from ssr_desktop.reports.record.recommendation import recommendation_screen
from ssr_desktop.study.analyses.summary import read_stage
from ssr_desktop.study.course.recommendation import Recommendation
from tests.plans import analyse_interim, concluded, means, plan, recalculation, solve
from tests.strategies import plans, solved_or_skipped

NUMBER = r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)"
HAIRS = st.sampled_from([-1e-3, -1e-5, 1e-5, 1e-3, -0.4, 0.4])


def figure(pattern, text):
    found = re.search(pattern.replace("#", NUMBER), text)
    return found and float(found[1])


def at_interim(solved, data):
    result = analyse_interim(solved, read_stage(solved.plan.form, data))
    return result, interim_screen(result, Scale.EFFECT)


@given(plans(), st.integers(0, 2), HAIRS)
@pytest.mark.sweep
def test_the_interim_decision_agrees_with_its_figures(document, near, hair):
    solved = solved_or_skipped(document)
    design = solved.design
    z1 = min(max((design.futility, 1.3, design.efficacy)[near], -3), 5) + hair
    result, screen = at_interim(solved, {"z": z1, "n": design.n1})
    z, reason = figure("z = #", screen.reason), screen.reason
    assert z == approx(z1, abs=5e-4)
    if efficacy := figure("efficacy bound of #", reason):
        assert (z >= efficacy) == ("reaches the efficacy" in reason) == ("for efficacy" in screen.verdict)
    if (futility := figure("futility bound of #", reason)) is not None:
        assert (z < futility) == ("not below" not in reason) == ("for futility" in screen.verdict)
    if total := figure(r"(?:to|planned) # patients", screen.verdict):
        assert total == approx(result.interim.n, abs=0.051)
        before = figure("from #", screen.verdict) or total
        assert ("raise" in screen.verdict, "lower" in screen.verdict) == (total > before, total < before)
    if (chance := figure("and #% under the planning effect", reason)) is not None:
        assert chance == approx(100 * result.at_planned.power[PowerBasis.ASSUMED], abs=0.051)
    assert not re.search("unlikely|established", screen.verdict + reason)


@given(
    st.sampled_from(["effect", "conditional_power", "assumed_power"]),
    st.floats(0, 6),
    st.floats(12, 30),
    st.integers(50, 80),
)
def test_a_stated_futility_bound_is_quoted_on_its_scale(scale, mean, sd, n):
    bound = {"effect": 3, "conditional_power": 0.2, "assumed_power": 0.6}[scale]
    endpoint = {"type": "normal", "sd": 20, "variability": "observed"}
    solved = solve(
        plan(endpoint=endpoint, effect=7, n1=130, n_planned=260, futility=bound, futility_scale=scale)
    )
    screen = at_interim(solved, means((n, mean, sd), (n, 0, sd)))[1]
    own, stated = figure("Its .* of [<>]?#%? is", screen.reason), figure("futility bound of #", screen.reason)
    assert stated == approx(bound * (1 if scale == "effect" else 100))
    assert (own < stated) == (" is not " not in screen.reason) == ("for futility" in screen.verdict)


@given(plans(), st.floats(0.05, 0.95), HAIRS)
@pytest.mark.sweep
def test_the_verdict_agrees_with_its_figures(document, position, hair):
    solved = solved_or_skipped(document)
    design = solved.design
    lower, upper = max(design.futility, -1), min(design.efficacy, design.test.certain_rejection, 3)
    assume(lower < upper)
    first = {"z": lower + position * (upper - lower), "n": design.n1}
    look = at_interim(solved, first)[0].interim
    assume(abs(look.c2) < 8)
    screen = final_screen(concluded(solved, first, {"z": look.c2 + hair, "n": look.n - design.n1}))
    rejects = "is rejected" in screen.verdict
    statistic, p, _, interval = (headline.value for headline in screen.headlines)
    critical = figure("critical value of #", screen.reason)
    assert rejects == (hair > 0) == bool(re.search("reaches|at most", screen.reason))
    assert rejects == ((float(statistic) < critical) == ("product" in screen.reason))
    assert rejects == (float(p.lstrip("<>")) <= document["alpha"]) == (not interval.startswith(("-", "no")))


@pytest.mark.parametrize(
    ("null", "shown"),
    [(0, "superiority"), (-0.2, "non-inferiority"), (0.1, "an effect beyond the null boundary")],
)
def test_only_what_was_tested_is_claimed(null, shown):
    solved = solve(
        plan(
            endpoint={"type": "normal", "sd": 1, "null_effect": null},
            efficacy="pocock",
            futility=0,
            binding=True,
        )
    )
    texts = [
        at_interim(solved, {"z": 3, "n": 200})[1].verdict,
        final_screen(concluded(solved, {"z": 3, "n": 200})).verdict,
    ]
    stopped, screen = at_interim(solved, {"z": -1, "n": 200})
    texts += [
        screen.reason,
        *recommendation_screen(
            Recommendation(stopped.interim.decision.CONTINUE, 400, "x", False), stopped.interim
        ).warnings,
    ]
    assert len(texts) == 4 and all(f"{shown}." in text and "benefit" not in text for text in map(str, texts))


def test_a_futility_stop_gives_the_chance_of_success_instead_of_judging_it():
    screen = at_interim(solve(plan(futility=1.2)), {"z": 1.17, "n": 200})[1]
    assert figure("and #% under the planning", screen.reason) == 69.8 and "unlikely" not in screen.verdict


def test_a_harmful_result_is_named():
    solved, first = solve(plan(rule=recalculation())), {"z": -1.5, "n": 200}
    assert "wrong side of the null boundary" in at_interim(solved, first)[1].warnings[0].text
    assert (
        "did worse than control"
        in final_screen(concluded(solved, first, {"z": -2, "n": 600})).warnings[0].text
    )
