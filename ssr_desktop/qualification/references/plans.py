"""The plans and sources that the reference values share."""

from typing import Any

from ssr_desktop.reports.parts.json_values import Json

RPACT, ADOPTR = "rpact 4.5.0", "adoptr 1.1.1"
BRUTE_FORCE, CLOSED_FORM = "Separate brute-force integration", "Closed form"
BRANNATH, CHEN = "Brannath, Decision Tools for Adaptive Designs", "Chen, Li and Lan (2015)"
BOWDEN, HERRMANN = "Bowden and Mander (2014)", "Herrmann et al. (2021), Table 1"
KUNZMANN = "Kunzmann et al. (2020)"

KNOWN_SD = {"type": "normal", "sd": 1, "variance": "known"}
PRIOR = {"type": "normal", "mean": 0.4, "sd": 0.2, "lower": -0.5, "upper": 1}
ONE_ARM_WITH_PRIOR: Json = {"endpoint": KNOWN_SD | {"arms": 1}, "effect": 0.4, "prior": PRIOR}
_TOP_LEVEL_KEYS = ("endpoint", "effect", "sides", "power", "prior", "rounding")


def plan(kind: str, **keys: Any) -> Json:
    """Build a plan document, placing each key at the top level or under `design` as it belongs."""
    outer = {key: keys.pop(key) for key in _TOP_LEVEL_KEYS if key in keys}
    return {"endpoint": {"type": "normal", "sd": 1}, "effect": 0.3, **outer, "design": {"type": kind, **keys}}


def combination(n1: float, n_planned: float, **keys: Any) -> Json:
    """Build a combination-test plan with these total sample sizes. Other keys are placed as by `plan`."""
    return plan("combination", n1=n1, n_planned=n_planned, **keys)


def rule(kind: str = "conditional_power", **keys: Any) -> Json:
    """Build the value of a plan document's `design.rule` key."""
    return {"type": kind, **keys}


def by_arm(treatment: tuple[float, ...], control: tuple[float, ...]) -> Json:
    """Build a stage summary from each arm's (patients, events) or (patients, mean, SD)."""
    names = ("n", "events") if len(control) == 2 else ("n", "mean", "sd")
    return {
        "treatment": dict(zip(names, treatment, strict=True)),
        "control": dict(zip(names, control, strict=True)),
    }


MUSEC = combination(
    200, 400, endpoint={"type": "binary", "control_rate": 0.13}, effect=0.14, efficacy="obrien_fleming"
)
MUSEC_STAGES = by_arm((101, 27), (97, 12)), by_arm((42, 15), (37, 9))
