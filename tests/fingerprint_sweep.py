"""Seeded plans of every kind, locked under each arithmetic that this computer offers.

Run `python -m tests.fingerprint_sweep [COUNT] [PYTHON ...]`; each further Python adds its numpy and scipy.
`--kernels` names the BLAS kernels that this processor can run. The tests take the first plans.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from ssr_desktop.core.errors import InputError
from ssr_desktop.study.record.locked import LockedDesign
from tests import optimal_sweep
from tests.plans import plan, solve

KINDS = ("optimal", "conditional_power", "promising_zone", "lsw", "optimal, at the limits")
KINDS += ("best_score", "lsw_reverse", "none")
_ENDPOINTS = (
    ({"type": "normal", "sd": 20}, (3, 14), 2.0),
    ({"type": "normal", "sd": 1, "arms": 1}, (0.15, 0.5), 0.08),
    ({"type": "normal", "sd": 1, "allocation_ratio": 2}, (0.2, 0.6), 0.1),
    ({"type": "binary", "control_rate": 0.3}, (0.08, 0.25), 0.04),
    ({"type": "binary", "control_rate": 0.6, "null_effect": -0.1}, (0, 0.05), 0.02),
    ({"type": "survival"}, (0.55, 0.8), None),
)
_EFFICACY = ("none", "pocock", "obrien_fleming", "spending_pocock", "spending_obrien_fleming", 3.1)
_FUTILITY = (("z", 0.3), ("p", 0.5), ("p", 0.3), ("conditional_power", 0.1), ("assumed_power", 0.3))
_BASES = ("observed", "assumed", "posterior_mean", "predictive", "predictive_unconditional")
# OpenBLAS's kernels for x86-64, each with the feature that it needs, as numpy names it.
_KERNELS = {"SkylakeX": "AVX512_SKX", "Haswell": "AVX2", "Zen": "AVX2", "Sandybridge": "AVX"}
_KERNELS |= {"Nehalem": "SSE42", "Prescott": "SSE3"}


def problem(seed):
    """A plan as a person would type it, but for the optimiser's own sweep. Some have no design."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]

    def one_of(*options):
        return options[random.integers(len(options))]

    if kind == "optimal, at the limits":
        document = optimal_sweep.problem(seed // len(KINDS))
        # That sweep solves for its effect, whose last digits would differ between computers themselves.
        return json.loads(json.dumps(document), parse_float=lambda text: float(f"{float(text):.4g}"))
    endpoint, effects, prior_sd = one_of(*_ENDPOINTS)
    effect = round(random.uniform(*effects), 2)
    keys = {"endpoint": endpoint, "effect": effect, "rounding": one_of("whole", "none")}
    keys |= {"alpha": one_of(0.025, 0.025, 0.05, 0.005), "power": one_of(0.8, 0.9)}
    keys["prior"] = one_of(None, None, prior_sd and {"type": "normal", "sd": prior_sd})
    fixed = round(solve(plan(**keys)).setting.fixed_size)
    steps, smoothing = one_of(None, None, 1, 2, 3, 5), one_of("none", "none", "mean", "mean_plus_sd")
    n1, n_max = round(fixed * one_of(0.3, 0.5, 0.7)), round(fixed * one_of(1.3, 2, 3))
    if kind == "optimal":
        limits = {"n1": n1, "n_min": fixed, "n_max": n_max, "min_conditional_power": one_of(0.6, 0.8)}
        limits |= {"sd_weight": one_of(0.2, 0.5, 1, 2, 3, 10), "objective_effect": effect}
        return plan(
            type=kind, steps=steps, **keys, **{k: v for k, v in limits.items() if random.random() < 0.3}
        )
    if kind.startswith("lsw"):
        keys |= {"steps": steps, "smoothing": smoothing, "futility": one_of(0.8, 1, 1.2, 1.4)}
        keys |= {"n_max": one_of(None, n_max, n_max), "n_min": one_of(None, None, fixed)}
        return plan(type=kind, **keys, **({"n1": n1, "efficacy": one_of(None, 2.9)} if kind == "lsw" else {}))
    keys |= one_of({"n1": n1, "n_planned": fixed}, {"interim_fraction": one_of(0.25, 0.4, 0.5, 2 / 3)})
    keys["test"] = one_of(
        "inverse_normal", "fisher", "circular", *["unweighted"] * (kind == "promising_zone")
    )
    keys["efficacy"] = one_of(*_EFFICACY)
    if futility := one_of(None, ("effect", effect / 4 if prior_sd else 0.97), *_FUTILITY):
        keys |= {"futility_scale": futility[0], "futility": futility[1], "binding": one_of(True, False)}
    rule = {"type": kind, "steps": steps} | one_of({"n_max": 2 * n_max}, {"n_max_factor": one_of(1.5, 2)})
    if kind != "best_score":
        rule |= {"smoothing": smoothing, "effect": one_of(*_BASES[: 5 if keys["prior"] else 2])}
    if kind == "promising_zone":
        rule["zone_lower"] = one_of("mehta_pocock", "mehta_pocock", 0.5)
    else:
        rule |= {"n_min": one_of(None, round(0.95 * fixed))}
        rule |= {"floor": one_of(None, 0.3)} if kind == "conditional_power" else {}
    return plan(**keys, rule=None if kind == "none" else rule)


def outcome(document):
    """The fingerprint, or the key that a refusal names."""
    try:
        return LockedDesign.from_solved(solve(document)).fingerprint
    except InputError as error:
        return f"refused: {error.problems[0].key or 'did not converge'}"


def kernels():
    """None on a processor of another family."""
    return [
        name for name, needed in _KERNELS.items() if np._core._multiarray_umath.__cpu_features__.get(needed)
    ]


def arithmetics():
    """By name, the environment that makes BLAS, numpy or the C library round otherwise."""
    found = {name: {"OPENBLAS_CORETYPE": name} for name in kernels()}
    simd = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found") or ())
    plain = {"NPY_DISABLE_CPU_FEATURES": simd, "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4"}
    return found | {"least kernel, no SIMD or FMA": [{}, *found.values()][-1] | plain}


def outcomes_under(environment, documents, python=sys.executable):
    """From a new process, since the libraries choose their code when they are loaded."""
    finished = subprocess.run(
        [python, "-m", "tests.fingerprint_sweep", "--lock"],
        input=json.dumps(documents),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=Path(__file__).parents[1],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
    )
    return json.loads(finished.stdout)


def main(count=400, *pythons):
    documents = [problem(seed) for seed in range(int(count))]
    runs = [(name, environment, sys.executable) for name, environment in arithmetics().items()]
    first = None
    for name, environment, python in runs + [(python, {}, python) for python in pythons]:
        found = outcomes_under(environment, documents, python)
        if first is None:
            first = found
            print(dict(Counter(one if one.startswith("refused") else "locked" for one in first)))
        differing = [seed for seed, one in enumerate(found) if one != first[seed]]
        print(f"{name}: {len(differing)} of {count} differ", differing, flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--lock"]:
        print(json.dumps([outcome(document) for document in json.load(sys.stdin)]))
    elif sys.argv[1:] == ["--kernels"]:
        print(*kernels())
    else:
        main(*sys.argv[1:])
