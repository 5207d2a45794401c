"""Plans with several hypotheses that between them have each kind of endpoint, graph and rule."""

_ZONE = {"type": "promising_zone", "zone_lower": 0.3, "target": 0.9, "n_max": 720}
_SPENT = {"efficacy": "spending_obrien_fleming"}
_FUNCTION = {"type": "normal", "sd": 8, "correlation": 0.5}
_PAIN = {"endpoint": {"type": "normal", "sd": 20}, "effect": 6, "endpoints": {"Function": _FUNCTION}}
_PAIN["hypotheses"] = [{"name": "Pain"}, {"name": "Function", "endpoint": "Function", "effect": 2}]


def _design(**keys):
    sizes = {"n_planned": 360} | ({} if "looks" in keys else {"n1": 180})
    return {"design": {"type": "combination", **sizes, **keys}}


JOINT_PLANS = {
    "sequence": _PAIN | _design(**_SPENT, futility=0, rule=_ZONE),
    "co-primary": _PAIN
    | {"testing": {"success": ["Pain", "Function"]}}
    | _design(efficacy=2.8, rule=_ZONE | {"on": "success"}),
    "graph": {
        "endpoint": {"type": "normal", "sd": 20, "better": "lower"},
        "effect": -6,
        "sides": 2,
        "endpoints": {
            "Function": _FUNCTION,
            "Response": {"type": "binary", "control_rate": 0.3, "correlation": 0.4},
        },
        "hypotheses": [
            {"name": "Pain"},
            {"name": "Function", "endpoint": "Function", "effect": 2, "efficacy": "pocock"},
            {"name": "Response", "endpoint": "Response", "effect": 0.12, "weights": [0.3, 0.6]},
        ],
        "testing": {
            "weights": [0.8, 0.2, 0],
            "transitions": [[0, 0.5, 0.5], [1, 0, 0], [0, 1, 0]],
            "success": ["Pain", "Response"],
        },
    }
    | _design(**_SPENT, looks=[120, 240], recalculate_at=1, futility=[-0.5, 0], pipeline=20, rule=_ZONE),
    "observed SD": _PAIN
    | {"endpoint": _PAIN["endpoint"] | {"variability": "observed"}, "testing": {"method": "holm"}}
    | _design(futility=0.5, futility_scale="effect", rule=_ZONE | {"on": "Function", "effect": "assumed"}),
    "margin": {
        "endpoint": {"type": "binary", "control_rate": 0.6, "null_effect": -0.1},
        "effect": 0.06,
        "hypotheses": [{"name": "Non-inferiority"}, {"name": "Superiority", "null_effect": 0}],
    }
    | _design(efficacy="spending_stated", cumulative_alpha=[0.004], rule=_ZONE),
    "survival": {
        "endpoint": {"type": "survival", "allocation_ratio": 2},
        "effect": 0.72,
        "endpoints": {"OS": {"type": "survival", "correlation": 0.6}},
        "hypotheses": [{"name": "PFS"}, {"name": "OS", "endpoint": "OS", "effect": 0.78}],
        "testing": {"method": "holm"},
    }
    | _design(efficacy="obrien_fleming", efficacy_from=2, looks=[120, 240], rule=_ZONE),
    "by entry": {
        "name": "Response and PFS",
        "endpoint": {"type": "binary", "control_rate": 0.45},
        "effect": 0.15,
        "endpoints": {"PFS": {"type": "survival", "correlation": 0.4, "events_per_patient": 0.65}},
        "hypotheses": [{"name": "Response"}, {"name": "PFS", "endpoint": "PFS", "effect": 0.725}],
    }
    | _design(
        n1=320,
        n_planned=440,
        stages="by_entry",
        rule={
            "type": "stated",
            "scale": "conditional_power",
            "sizes": [{"from": 0.23, "to": 0.83, "n": 660}],
            "on": "PFS",
            "primary_from": 0.37,
        },
    ),
    "one by entry": {"endpoint": {"type": "survival"}, "effect": 0.72}
    | _design(stages="by_entry", rule=_ZONE),
}
