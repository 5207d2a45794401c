"""The papers' tables and figures, as the commands give them for the papers' examples and for other plans."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from ssr_desktop.reports.design.prior import prior_screens
from tests.plans import KUNZMANN_PRIOR, herrmann, kunzmann, plan, recalculation, solve
from tests.studies import EXAMPLES

KUNZMANN = stats.truncnorm(-4.5, 3, 0.4, 0.2)
# Bowden and Mander (2014), Table II: h, k, target; then per arm n1, expected total and greatest stage 2.
TABLE_II = np.array(
    [
        (0.700, 2.76, 0.847, 54, 117, 138),
        (0.751, 2.66, 0.835, 56, 115, 136),
        (0.802, 2.59, 0.826, 58, 114, 134),
        (0.853, 2.52, 0.818, 61, 114, 131),
        (0.904, 2.47, 0.813, 63, 113, 129),
        (0.955, 2.41, 0.808, 65, 112, 127),
        (1.010, 2.37, 0.804, 67, 111, 125),
        (1.060, 2.34, 0.801, 70, 111, 122),
        (1.080, 2.32, 0.800, 71, 111, 121),
        (1.110, 2.30, 0.799, 72, 111, 120),
        (1.160, 2.27, 0.796, 75, 111, 117),
        (1.200, 2.25, 0.795, 77, 111, 115),
    ]
)
DESIGN_4 = json.loads((EXAMPLES / "knee-4.json").read_text())


@pytest.fixture
def result(ssr):
    def run(*words):
        status, output, message = ssr(*words, "--json")
        assert status == 0, message
        return json.loads(output)

    return run


def values(rows, key):
    return np.array([row[key] for row in rows])


def listed(numbers):
    return ",".join(f"{number:g}" for number in numbers)


@pytest.mark.parametrize(
    ("document", "belief", "null_mass"),
    [
        (kunzmann(), KUNZMANN, KUNZMANN.cdf(0)),
        (
            plan(
                endpoint={"type": "survival", "null_effect": 1.2},
                effect=0.85,
                prior={"type": "normal", "mean": -0.1, "sd": 0.2},
            ),
            stats.norm(-0.1, 0.2),
            stats.norm(-0.1, 0.2).sf(math.log(1.2)),
        ),
        (
            plan(
                endpoint={"type": "binary", "control_rate": 0.3, "better": "lower", "null_effect": 0.02},
                effect=-0.1,
                prior={"type": "flat", "lower": -0.2, "upper": 0.05},
            ),
            stats.uniform(-0.2, 0.25),
            0.12,
        ),
        (
            plan(
                endpoint={"type": "normal", "sd": 1, "null_effect": -0.2},
                prior={"type": "normal", "sd": 0.1, "lower": 0.2},
            ),
            stats.truncnorm(-1, np.inf, 0.3, 0.1),
            0,
        ),
    ],
)
def test_the_prior_and_its_shaded_null_match_scipy(result, document, belief, null_mass):
    found, setting = result("design", document)["prior"], solve(document).setting
    linear = setting.endpoint.linear
    assert found["probability_of_null"] == approx(null_mass, abs=1e-12)
    worse = belief.cdf if setting.endpoint.higher_is_better else belief.sf
    assert found["probability_of_planning_effect"] == approx(1 - worse(linear(setting.effect)))
    assert linear(np.array([found["median"], *found["interval"]])) == approx(belief.ppf([0.5, 0.025, 0.975]))
    curve = found["by_effect"]
    assert values(curve, "density") == approx(belief.pdf(linear(values(curve, "effect"))))
    whole, shaded = prior_screens(setting)[0].figures[0].series[:2]
    assert integrate.trapezoid(whole.y, whole.x) == approx(1, abs=1e-3)
    assert integrate.trapezoid(shaded.y, shaded.x) == approx(null_mass, abs=1e-4)


def test_only_a_prior_with_a_density_is_drawn(result, ssr, tmp_path, qapp):
    for prior in ({"type": "none"}, {"type": "point"}, {"type": "flat", "lower": 0}):
        assert result("design", plan(prior=prior))["prior"] is None
    assert "2.3%" in ssr("design", kunzmann(), "--export", tmp_path / "out")[1]
    assert list((tmp_path / "out").glob("*-prior-on-the-effect.svg"))
    rare = plan(endpoint={"type": "binary", "control_rate": 0.9}, effect=0.05)
    assert "gives 15.9% to differences" in ssr("design", rare | {"prior": {"type": "normal", "sd": 0.05}})[1]


def test_earlier_looks_keep_the_error_and_the_power_of_kunzmanns_optimal_design(result):
    """Figure 4b, against plain sums over the effect and over the planned look's z."""
    document, estimate = kunzmann(type="optimal"), 0.3
    design, data = solve(document).design, {"z": estimate * math.sqrt(20), "n": 20}
    found = result("interim", document, data, "--revised-prior", KUNZMANN_PRIOR | {"mean": 0.3})
    *early, planned = looks = found["revision"]["by_look"]
    assert values(looks, "z1") == approx(estimate * np.sqrt(values(looks, "n1")))
    assert [look["n"]["not_worse"] for look in looks if look["n1"] == 20] == [approx(found["n"])]
    assert planned["n1"] == design.n1 and len(early) == 5
    edges = np.linspace(design.futility, design.efficacy, 2001)
    z, effects = (edges[1:] + edges[:-1]) / 2, np.linspace(0, 1, 501)

    def averaged(powers, mean, n1):
        weights = stats.norm.pdf(effects, mean, 0.2) * stats.norm.pdf(estimate, effects, n1**-0.5)
        return integrate.simpson(weights * powers) / integrate.simpson(weights)

    for look in early:
        n1, n, gap = look["n1"], look["n"]["not_worse"], design.n1 - look["n1"]
        centre = (estimate * n1 + effects[:, None] * gap) / math.sqrt(design.n1)
        below = stats.norm.cdf(edges, centre, math.sqrt(gap / design.n1))
        later = stats.norm.sf(design.c2(z) - effects[:, None] * np.sqrt(design.n(z) - design.n1))
        rejects = (np.diff(below) * later).sum(axis=1) + 1 - below[:, -1]
        c2 = (look["pooled_critical_value"]["not_worse"] * math.sqrt(n) - estimate * n1) / math.sqrt(n - n1)
        assert [look["conditional_error"], stats.norm.sf(c2)] == approx([rejects[0]] * 2, abs=1e-6)
        new = stats.norm.sf(c2 - effects * math.sqrt(n - n1))
        assert averaged(new, 0.3, n1) == approx(averaged(rejects, 0.4, n1), abs=1e-5)


def test_the_planned_look_leaves_the_design_as_it_is_or_stops_it(result, ssr):
    document = plan(efficacy="pocock", futility=0, rule=recalculation())
    looks = result("interim", document, {"z": 1.2, "n": 128}, "--method", "lagrange")["revision"]["by_look"]
    assert values(looks, "n1").tolist() == [40, 80, 120, 128, 160, 200]
    assert set(looks[-1]["n"].values()) == {float(solve(document).design.n(1.5))}
    text = " ".join(ssr("interim", document, {"z": 2.0, "n": 128}, "--method", "lagrange")[1].split())
    assert "this estimate would stop the trial" in text  # z would be 2.5


def test_the_moments_behind_herrmanns_score_match_trials_drawn_by_the_papers_rule(result, ssr):
    document = herrmann(recalculation(n_min=102, n_max=400))
    rows = result("compare", document, "--view", "score")["designs"][0]["score"]
    pocock, noise = stats.norm.isf(0.0147), stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)
    for row in rows:
        z = noise + row["effect"] * 5
        z = z[(z >= 0) & (z < pocock)]
        c2 = pocock * math.sqrt(2) - z
        per_arm = np.clip(np.ceil(50 * (1 + ((c2 + stats.norm.ppf(0.8)) / z) ** 2)), 51, 200)
        power = stats.norm.sf(c2 - z * np.sqrt(per_arm / 50 - 1))
        assert (row["power_mean"], row["power_variance"]) == approx((power.mean(), power.var()), abs=3e-4)
        assert (row["size_mean"], row["size_variance"]) == approx(
            (2 * per_arm.mean(), 4 * per_arm.var()), rel=2e-3
        )
    assert values(rows, "size_target").tolist() == [100, 100, 100, 352, 200, 128]  # by the t test
    assert f"{rows[3]['size_variance']:.1f}" in ssr("compare", document, "--view", "score")[1]


def table_ii(result, document):
    bounds, targets = listed(TABLE_II[:, 0]), listed(TABLE_II[:, 2])
    return result("family", document, "--bounds", bounds, "--targets", targets)["designs"]


def test_table_ii_of_bowden_and_mander(result):
    designs = table_ii(result, DESIGN_4)
    assert values(designs, "target") == approx(TABLE_II[:, 2])
    assert values(designs, "type_one_error") == approx(0.025, abs=1e-7)
    sizes = np.array([(d["n1"], d["expected_n"], d["n_max"] - d["n1"]) for d in designs]) / 2
    assert sizes == approx(TABLE_II[:, 3:], abs=1.1)
    assert np.sum(sizes[:, 0] == TABLE_II[:, 3]) == 11


def test_the_efficacy_bounds_of_table_ii_give_the_level_by_the_papers_formula(result):
    critical = stats.norm.isf(0.025)

    def type_one_error(h, k, target, n1):
        def rejects(z):
            ratio = min((critical + stats.norm.ppf(target)) ** 2 / z**2 - 1, 192 / n1 - 1)
            return stats.norm.pdf(z) * stats.norm.sf((critical * math.sqrt(1 + ratio) - z) / math.sqrt(ratio))

        return stats.norm.sf(k) + integrate.quad(rejects, h, k, epsabs=1e-11, limit=200)[0]

    designs = table_ii(result, DESIGN_4 | {"rounding": "none"})
    solved = [type_one_error(d["futility"], d["efficacy"], d["target"], d["n1"] / 2) for d in designs]
    assert solved == approx([0.025] * 12, abs=1e-8)
    # The printed rows miss the level a little, and where the bound is high a little level moves it far.
    assert [type_one_error(*row[:4]) for row in TABLE_II] == approx([0.025] * 12, abs=1e-4)
    assert values(designs, "efficacy")[2:] == approx(TABLE_II[2:, 1], abs=0.01)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--bounds", "1,1.1,1.2", "--targets", "0.8,0.81"), "2 targets and 3 bounds"),
        (("--bounds", "0.3,1.1"), "--bounds: A bound of 0.3"),
        (("--targets", "80"), "write 0.8"),
        (("--runs", "10"), "--runs"),
    ],
)
def test_a_family_that_cannot_be_is_refused(ssr, flags, words):
    status, _, message = ssr("family", DESIGN_4, *flags)
    assert status == 2 and words in message


def test_figure_6_of_bowden_and_mander_matches_trials_of_single_patients(result):
    """With 10 patients in each arm of stage 1, where an estimated SD matters far more than at 71."""
    small = plan(type="lsw_reverse", effect=0.95, futility=1.08, n_max=52)
    found = result("family", small, "--bounds", "1.08", "--simulate", "--runs", "400000")
    simulated, design, runs = found["estimated_sd"], solve(small).design, 200_000
    random = np.random.default_rng(6)

    def t_statistic(per_arm, count):
        return stats.ttest_ind(*random.standard_normal((2, int(per_arm), count))).statistic

    z1 = t_statistic(design.n1 / 2, runs)
    n, rejected = design.n(z1), np.sum(z1 >= design.efficacy)
    for total in np.unique(n[n > design.n1]):
        first, n2 = z1[n == total], total - design.n1
        pooled = first * math.sqrt(design.n1) + t_statistic(max(n2 / 2, 2), first.size) * math.sqrt(n2)
        rejected += np.sum(pooled / math.sqrt(total) >= stats.norm.isf(0.025))
    [level] = simulated["levels"]
    assert level["plug_in"] == approx(rejected / runs, abs=0.0015)
    assert level["plug_in"] == simulated["own_level_plug_in"] > level["as_analysed"] + 0.003
    assert simulated["by_effect"][0]["simulated_n"] == approx(n.mean(), abs=0.15)
    fixed = stats.t.sf(stats.norm.isf(0.025), found["designs"][0]["n_fixed"] - 2)
    assert simulated["fixed_level_plug_in"] == approx(fixed)


def test_figure_6_for_design_4(result):
    found = result("family", DESIGN_4, "--bounds", "1.08", "--simulate")["estimated_sd"]
    # Four million trials of a separate program give 0.0260. The paper reports 0.0268.
    assert found["levels"][0]["plug_in"] == approx(0.0260, abs=0.0005)
    sizes = found["by_effect"]
    assert values(sizes, "simulated_n") == approx(values(sizes, "expected_n"), rel=0.01)


@pytest.mark.parametrize("example", ["knee-1.json", "knee-2.json"])
def test_figure_6_for_designs_1_and_2_which_have_no_family(result, example):
    effects = "--effects=0,3.5,7,10.5"
    simulated = result("simulate", EXAMPLES / example, effects, "--stage-test", "plug_in")["by_effect"]
    integrated = result("design", EXAMPLES / example, effects)["by_effect"]
    assert values(simulated, "expected_n") == approx(values(integrated, "expected_n"), rel=0.01)
