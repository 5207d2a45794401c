"""From one look to the next: late outcomes, corrected records, slips and the committee's decision."""

import csv
import json

import numpy as np
import pytest
from scipy import stats

from ssr_desktop.reports.documents.kinds import sealed_report
from ssr_desktop.study.record.events import RESULTS
from ssr_desktop.study.record.study import open_study
from tests.plans import counts, plan
from tests.studies import PASSPHRASE, report_text

RATES = {"type": "binary", "control_rate": 0.3}
ARMS = ("--arm", "ARM", "--treatment", "A", "--control", "C", "--outcome", "Y", "--event", "1")


def binary(**keys):
    return plan(endpoint=RATES, effect=0.13, **keys)


def patients(count=400, seed=0):
    random = np.random.default_rng(seed)
    return [
        {
            "USUBJID": f"P{number:03}",
            "ARM": "AC"[number % 2],
            "Y": int(random.random() < (0.43, 0.3)[number % 2]),
            "X": round(random.normal(), 2),
            "DAY": "2024-01-01" if number < 260 else "2024-06-01",
            "STAGE": 1 if number < 260 else 2,
        }
        for number in range(count)
    ]


def at_the_look(rows):
    """260 have entered, and the last 60 of them have no outcome yet."""
    return [row | {"Y": ""} if number >= 200 else row for number, row in enumerate(rows[:260])]


def pooled_z(rows):
    treated, controls = ([row["Y"] for row in rows if row["ARM"] == arm] for arm in "AC")
    rate = np.mean([*treated, *controls])
    return (np.mean(treated) - np.mean(controls)) / (
        rate * (1 - rate) * (1 / len(treated) + 1 / len(controls))
    ) ** 0.5


@pytest.fixture
def written(tmp_path):
    def write(name, rows, without=()):
        with (tmp_path / name).open("w", newline="") as file:
            writer = csv.DictWriter(
                file, [key for key in rows[0] if key not in without], extrasaction="ignore"
            )
            writer.writeheader()
            writer.writerows(rows)
        return tmp_path / name

    return write


@pytest.fixture
def result(ssr):
    def run(*words):
        status, out, error = ssr(*words, "--json")
        assert status == 0, error
        return json.loads(out)

    return run


class StudyAtHand:
    def __init__(self, ssr, folder, document):
        self.ssr, self.path, self.key = ssr, folder / f"{len(list(folder.iterdir()))}.ssr", folder / "key"
        self.key.write_text(PASSPHRASE)
        assert ssr("lock", document, "-o", self.path)[0] == 0

    def run(self, command, *words):
        status, out, error = self.ssr(command, self.path, *words, "--passphrase-file", self.key, "--json")
        assert status == 0, error
        return json.loads(out)

    def refusal(self, command, *words):
        before = self._results()
        status, _, error = self.ssr(command, self.path, *words, "--passphrase-file", self.key)
        assert status == 2 and self._results() == before
        return error

    def _results(self):
        return [event for event in open_study(self.path).events if event.kind in RESULTS]

    def report(self, kind, look=None):
        return report_text(sealed_report(open_study(self.path).opened_with(PASSPHRASE), kind, look))


@pytest.fixture
def locked(ssr, tmp_path):
    return lambda document: StudyAtHand(ssr, tmp_path, document)


@pytest.mark.parametrize(
    ("split", "without"),
    [
        (("--cumulative",), ()),
        (("--date", "DAY", "--cut", "2024-03-01"), ()),
        (("--stage-column", "STAGE"), ()),
        (("--date", "DAY", "--cut", "2024-03-01"), ("USUBJID",)),
        (("--stage-column", "STAGE"), ("USUBJID",)),
    ],
)
def test_every_way_of_splitting_a_file_analyses_those_who_were_pending(result, written, split, without):
    rows = patients()
    files = written("1.csv", at_the_look(rows), without), written("all.csv", rows, without)
    found = result("final", binary(pipeline=60), *files, *ARMS, *split)
    assert [stage["n"] for stage in found["by_stage"]] == [200, 200]
    assert found["statistic"] == pytest.approx((pooled_z(rows[:200]) + pooled_z(rows[200:])) / 2**0.5)


def test_a_file_of_new_patients_that_lacks_those_who_were_pending_says_so(result, written):
    rows = patients()
    found = result(
        "final", binary(), written("1.csv", at_the_look(rows)), written("2.csv", rows[260:]), *ARMS
    )
    assert "are not in this file (60)" in found["data"][1]["warnings"][0]


@pytest.mark.parametrize("model", [(), ("--model", "standardised", "--covariates", "X")])
def test_all_patients_are_those_of_the_latest_file(result, written, model):
    rows = patients()
    corrected = [
        row | {"Y": 0} if row["ARM"] == "A" and number < 20 else row for number, row in enumerate(rows)
    ][3:]
    document = binary(test="unweighted", rule={"type": "promising_zone", "n_max": 800})
    files = written("1.csv", rows[:200]), written("all.csv", corrected)
    found = result("final", document, *files, *ARMS, *model, "--cumulative")
    alone = result("final", document, files[1], *ARMS, *model, "--end-now", "For comparison")
    assert found["statistic_is"] == "the z of all 397 patients"
    assert (found["statistic"], found["estimate"]) == pytest.approx((alone["statistic"], alone["estimate"]))
    assert found["median_unbiased"] == pytest.approx(found["estimate"], abs=0.005)
    if not model:
        assert found["statistic"] == pytest.approx(pooled_z(corrected))
        assert found["z1"] == pytest.approx(pooled_z(rows[:200]))


def test_the_patients_enrolled_are_counted_and_bound_the_new_total(locked, written):
    rule = {"type": "conditional_power", "n_max": 800, "n_min": 210}
    study, rows = locked(binary(pipeline=10, rule=rule)), patients(seed=5)
    found = study.run("interim", written("1.csv", at_the_look(rows)[:258]), *ARMS)
    assert (found["enrolled"], found["pipeline"], found["n"]) == (258, 58, 258)
    assert "already enrolled" in study.refusal(
        "recommend", "--decision", "continue", "--n", "240", "--reason", "x"
    )
    closed = study.report("closed")
    assert "end the trial with 258 patients" in closed and "by the plan" not in closed
    assert "258" in study.report("open")


def test_the_committees_total_is_the_one_in_force(locked):
    document = plan(
        endpoint=RATES | {"allocation_ratio": 2},
        effect=0.1,
        n1=267,
        n_planned=534,
        rule={"type": "conditional_power", "n_max": 918},
    )
    first = counts((178, 62), (89, 26))
    study, twice = locked(document), locked(document)
    for one in (study, twice):
        assert one.run("interim", first)["n"] == 918
        one.run("recommend", "--decision", "continue", "--n", "700", "--reason", "Supply", "--release-size")
    assert "700 patients (467 treatment, 233 control)" in study.report("sponsor")
    assert "Committee: 700" in study.report("closed")
    assert not [
        text for text in study.run("final", counts((289, 110), (144, 40)))["warnings"] if "ended at" in text
    ]
    assert any(
        "count twice" in text for text in twice.run("final", counts((467, 172), (233, 66)))["warnings"]
    )


def test_no_open_report_depends_on_a_withheld_total(locked):
    texts = []
    for total, revised in ((None, ()), (700, ()), (None, ("--method", "lagrange", "--reason", "News"))):
        study = locked(binary(looks=[100, 200], efficacy="spending_obrien_fleming"))
        study.run("interim", counts((50, 20), (50, 15)), *revised)
        chosen = ("--n", total, "--reason", "Ours") if total else ()
        study.run("recommend", "--decision", "continue", *chosen)
        half = 100 if total else 50
        study.run("interim", counts((half, half * 21 // 50), (half, half * 14 // 50)))
        reports = [study.report(kind, look) for kind in ("open", "sponsor") for look in (1, 2)]
        texts.append(
            [
                [line for line in text.splitlines() if "entries" not in line and "UTC" not in line]
                for text in reports
            ]
        )
    assert texts[0] == texts[1] == texts[2]


def test_reversed_arms_and_wholesale_changes_need_a_reason(locked, written):
    study, rows = locked(binary()), patients()
    study.run("interim", written("1.csv", rows[:200]), *ARMS)
    assert "reversed" in study.refusal(
        "final", written("2.csv", rows[200:]), "--treatment", "C", "--control", "A"
    )
    flipped = written("all.csv", [row | {"Y": 1 - row["Y"]} for row in rows])
    assert "(200 of 200)" in study.refusal("final", flipped, "--cumulative")
    moved = [rows[0] | {"ARM": "C"}, rows[1] | {"Y": 1 - rows[1]["Y"]}, *rows[2:]]
    warnings = " ".join(
        study.run("final", written("all.csv", moved), "--cumulative", "--missing", "9")["warnings"]
    )
    assert "2 of the 200 records analysed earlier have changed, 1 of them in the patient's arm" in warnings
    assert "differs from the one before in “Also missing”" in warnings


def test_recoded_arms_that_the_ids_confirm_need_no_reason(locked, written):
    study, rows = locked(binary()), patients()
    study.run("interim", written("1.csv", rows[:200]), *ARMS)
    recoded = written("all.csv", [row | {"ARM": "CA"["AC".index(row["ARM"])]} for row in rows])
    found = study.run("final", recoded, "--cumulative", "--treatment", "C", "--control", "A")
    assert found["z2"] == pytest.approx(pooled_z(rows[200:]))


def test_typed_arms_the_wrong_way_round_and_a_file_given_twice_are_warned_of(result, written):
    uneven = plan(endpoint=RATES | {"allocation_ratio": 2}, effect=0.13, n1=198, n_planned=399)
    assert any(
        "not reversed" in text for text in result("interim", uneven, counts((66, 20), (132, 50)))["warnings"]
    )
    assert not any(
        "allocation" in text for text in result("interim", uneven, counts((126, 50), (72, 20)))["warnings"]
    )
    file = written("1.csv", patients(200), ["USUBJID"])
    assert any(
        "identical to that of stage 1" in text
        for text in result("final", binary(), file, file, *ARMS)["warnings"]
    )


def test_every_report_lists_a_correction_and_only_the_unblinded_ones_its_reason(locked, tmp_path):
    study = locked(binary())
    study.run("interim", counts((100, 40), (100, 30)))
    study.run("recommend", "--decision", "continue")
    study.run("report", "--kind", "sponsor", "-o", tmp_path / "letter.docx")
    assert "voids the committee's recommendation" in study.refusal("interim", counts((100, 41), (100, 30)))
    study.run("interim", counts((100, 41), (100, 30)), "--reason", "One more responder")
    for reason in ((), ("--reason", "A typing error")):
        study.run("final", counts((100, 45 + len(reason)), (100, 30)), *reason)
    for kind in ("closed", "final", "open", "sponsor"):
        text = study.report(kind)
        assert "supersedes" in text and "the sponsor report (docx) of" in text
        assert ("One more responder" in text) == (kind in ("closed", "final"))
        assert ("A typing error" in text) == (kind == "final")


@pytest.mark.parametrize("decision", ["pause", "stop_safety", "stop_harm"])
def test_a_trial_that_the_committee_paused_or_stopped_can_be_finished(locked, decision):
    study = locked(binary(efficacy="obrien_fleming"))
    study.run("interim", counts((100, 45), (100, 30)))
    study.run("recommend", "--decision", decision, "--reason", "Liver enzymes")
    assert decision.removeprefix("stop_") in study.report("sponsor").lower()
    found = study.run("final", counts((100, 45), (100, 30)))
    if decision == "pause":
        assert found["reject"] and not found["has_overrun"]
    else:
        assert (found["reject"], found["inference"], found["ci"]) == (False, "repeated", found["repeated_ci"])
        assert 0.025 < found["p_value"] < 0.2


def test_a_study_keeps_its_extra_and_skipped_looks_and_its_early_end(locked, result):
    document = plan(looks=[100, 200, 300], efficacy="spending_obrien_fleming")
    study, stages = locked(document), [{"z": 0.5, "n": 60}, {"z": 1.5, "n": 140}, {"z": 2.2, "n": 70}]
    assert "not in the protocol" in study.refusal("interim", stages[0], "--extra-look", "1")
    study.run("interim", stages[0], "--extra-look", "1", "--reason", "The committee asked")
    assert "--skip-look" in study.refusal("interim", stages[1])
    assert (
        study.run("interim", stages[1], "--skip-look", "1", "--reason", "The data were late")["planned_look"]
        == 2
    )
    assert study.run("interim", stages[1])["look"] == 2
    assert "--end-now" in study.refusal("final", stages[2])
    found = study.run("final", stages[2], "--end-now", "The funding ended")
    alone = result(
        "final", document, *stages, "--extra-look", "1", "--skip-look", "1", "--end-now", "The funding ended"
    )
    assert [found[key] for key in ("p_value", "ci")] == [alone[key] for key in ("p_value", "ci")]
    assert study.run("final")["p_value"] == found["p_value"]
    assert all(
        words in study.report("final")
        for words in ("The funding ended", "The data were late", "Planned look 3")
    )


def test_a_study_can_end_before_its_first_look(locked):
    study = locked(binary())
    found = study.run("final", counts((40, 22), (40, 10)), "--end-now", "The drug was withdrawn")
    assert found["p_value"] == pytest.approx(stats.norm.sf(found["z1"]))
    assert "The drug was withdrawn" in study.report("final")


@pytest.mark.parametrize(
    "overrun", [[("A", 0)] * 12 + [("C", 1)] * 3 + [("C", 0)] * 9, [("A", 1), ("A", 0)], []]
)
@pytest.mark.parametrize("is_cumulative", [True, False])
def test_an_overrun_needs_no_fit_of_its_own(locked, written, overrun, is_cumulative):
    if not (overrun or is_cumulative):
        overrun = [("C", 1)]
    document = plan(endpoint=RATES | {"measure": "odds_ratio"}, effect=1.8, efficacy="obrien_fleming")
    study = locked(document | {"analysis": {"model": "logistic", "covariates": ["X"]}})
    rows = [
        row | {"Y": 1} if row["ARM"] == "A" and number < 80 else row
        for number, row in enumerate(patients(200))
    ]
    won = study.run("interim", written("1.csv", rows), *ARMS)
    late = [
        rows[0] | {"USUBJID": f"L{k}", "ARM": arm, "Y": y, "X": k / 9} for k, (arm, y) in enumerate(overrun)
    ]
    file = written("2.csv", rows + late if is_cumulative else late)
    found = study.run("final", file, *(["--cumulative"] if is_cumulative else []))
    assert (found["reject"], found["statistic"], found["by_stage"][1]["n"]) == (True, won["z1"], len(overrun))
    assert "overrun" in study.report("final")


def test_clear_harm_heads_the_screen_of_a_plan_without_a_bound_for_it(ssr):
    document = plan(sides=2, efficacy="obrien_fleming", rule={"type": "conditional_power", "n_max": 600})
    assert ssr("interim", document, {"z": -3.5, "n": 200})[1].lstrip().startswith("Treatment is doing worse")
    assert "doing worse" not in ssr("interim", document, {"z": -1.5, "n": 200})[1]
    document["design"]["harm_bound"] = True
    assert ssr("interim", document, {"z": -3.5, "n": 200})[1].lstrip().startswith("Stop the trial for harm")


@pytest.mark.parametrize("split", [("--stage-column", "STAGE"), ("--date", "DAY", "--cut", "2024-03-01")])
def test_patients_after_the_cut_are_enrolled_if_they_still_wait_for_their_outcome(result, written, split):
    rows = patients(330)
    waiting = [row | {"Y": ""} if row["STAGE"] == 2 else row for row in rows]
    for file, enrolled in ((waiting, 330), (rows, None)):
        assert (
            result("interim", binary(n1=260), written("1.csv", file), *ARMS, *split)["enrolled"] == enrolled
        )


def test_a_report_names_the_data_file_and_the_list_rightly_and_leads_with_the_files_alerts(locked, written):
    study, rows = locked(binary()), patients()
    listing = written("adsl.csv", rows, ["Y"])
    study.run("interim", written("outcomes.csv", at_the_look(rows), ["ARM"]), *ARMS, "--arms-file", listing)
    assert "File outcomes.csv" in study.report("closed")
    found = study.run("final", written("new.csv", rows[260:]))
    assert found["warnings"][0].startswith("Stage 2's file: Patients who could not be analysed")
