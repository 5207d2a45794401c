"""Plans with several hypotheses, and their summaries."""

ENDPOINTS = {
    "Function": {"type": "normal", "sd": 8, "correlation": 0.5},
    "Response": {"type": "binary", "control_rate": 0.3},
}
HYPOTHESES = [
    {"name": "Pain"},
    {"name": "Function", "endpoint": "Function", "effect": 2},
    {"name": "Response", "endpoint": "Response", "effect": 0.12},
]
GRAPH = {"method": "graph", "weights": [0.8, 0.2, 0], "transitions": [[0, 0.5, 0.5], [1, 0, 0], [0, 1, 0]]}


def several(count=2, testing=None, **design):
    sizes = {} if {"looks", "interim_fraction"} & set(design) else {"n1": 180}
    sizes |= {} if "interim_fraction" in design else {"n_planned": 360}
    return {
        "endpoint": {"type": "normal", "sd": 20},
        "effect": 6,
        "endpoints": dict(list(ENDPOINTS.items())[: count - 1]) or None,
        "hypotheses": HYPOTHESES[:count],
        "testing": testing,
        "design": {"type": "combination", **sizes, **design},
    }


def stage(n, *z_values):
    """One z for each hypothesis in turn. None leaves a hypothesis out."""
    given = zip(HYPOTHESES, z_values, strict=False)
    return {"hypotheses": {one["name"]: {"z": z, "n": n} for one, z in given if z is not None}}
