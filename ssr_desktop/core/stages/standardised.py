"""A standardised effect as a stage, with its score statistic at any true effect."""

import numpy as np

from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.models.fit import ScoreTest
from ssr_desktop.core.numerics.normal import Array, Numbers, Rows

from .stage import Stage
from .statistics import Side, StageStatistic, score_statistic

METHOD = "score test of the standardised effect, with a robust variance"


def stage_from_score_test(endpoint: BinaryEndpoint, test: ScoreTest, se: float) -> Stage:
    """Build the stage whose z is the model's score z at each true effect where the model was refitted.

    The unadjusted score statistic of the two standardised rates is known at every true effect, and the
    model's is nearly proportional to it. So the one is interpolated in the other, and proportional beyond the
    ends. `se` is the estimate's, on the linear scale.
    """
    # Loaded late, because it would slow every start.
    from scipy.interpolate import PchipInterpolator

    plain = score_statistic(endpoint, test.rates, test.sizes)
    effects, scores = np.array(test.scores).reshape(-1, 2).T
    benefits = endpoint.benefit(endpoint.natural(effects))
    points = [
        (float(plain(benefit)[0]), endpoint.sign * score, abs(benefit) < 1e-12)
        for benefit, score in zip(benefits, scores, strict=True)
    ]
    ratio = float(plain.se[0]) / se
    knots = np.array(
        [*_monotone_points(points, -1, ratio)[::-1], (0.0, 0.0), *_monotone_points(points, 1, ratio)]
    )
    curve = PchipInterpolator(*knots.T)

    def z(true: Numbers, rows: Rows, side: Side) -> Array:
        unadjusted = plain(true, rows, side)
        within = np.clip(unadjusted, knots[0, 0], knots[-1, 0])
        beyond = np.divide(unadjusted, within, out=np.ones_like(within), where=within != 0)
        return np.asarray(curve(within) * beyond)

    estimate = float(endpoint.estimate(test.rates, test.sizes))
    return Stage(sum(test.sizes), estimate, StageStatistic(plain.benefit, np.array([se]), z), METHOD)


def _monotone_points(
    points: list[tuple[float, float, bool]], side: int, ratio: float
) -> list[tuple[float, float]]:
    """Keep the points on one side of the estimate along which z grows, from the inside outwards.

    Each holds the unadjusted z, the model's z and whether it is at the null. The point at the null is always
    kept. A side without a point gets one from the `ratio` of the two standard errors.
    """
    kept: list[tuple[float, float]] = []
    for plain, z, is_null in sorted(points, key=lambda point: side * point[0]):
        if min(side * plain, side * z) <= 0:
            continue
        if is_null:
            kept = [point for point in kept if abs(point[0]) < abs(plain) and abs(point[1]) < abs(z)]
        if not kept or (abs(plain) > abs(kept[-1][0]) and abs(z) > abs(kept[-1][1])):
            kept.append((plain, z))
    return kept or [(side, side * ratio)]
