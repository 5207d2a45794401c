"""Slow, plain versions of the methods, written from the papers and sharing no code with the product."""

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr, ndtri


def c2(test, critical, fraction, z1):
    if test == "fisher":
        return -ndtri(np.minimum(critical / ndtr(-z1), 1))
    if test == "circular":
        return np.where(z1 < critical, np.sqrt(np.maximum(critical**2 - np.maximum(z1, 0) ** 2, 0)), -np.inf)
    return (critical - np.sqrt(fraction) * z1) / np.sqrt(1 - fraction)


def smallest_size(power_at, sizes, target):
    """Tries each size in turn, from the greatest down."""
    chosen = np.full(power_at(sizes[0]).shape, float(sizes[-1]))
    for n in sizes[::-1]:
        chosen[power_at(n) >= target] = n
    return chosen


def midpoints(lower, upper, count):
    edges = np.linspace(lower, upper, count + 1)
    return (edges[1:] + edges[:-1]) / 2, edges


def characteristics(edges, n1, n, c2_values, drift, stops_for_efficacy=True):
    """Power, mean and SD of the size, by the midpoint rule between the two stopping bounds."""
    mass = np.diff(ndtr(edges - drift * np.sqrt(n1)))
    early = ndtr(drift * np.sqrt(n1) - edges[-1]) if stops_for_efficacy else 0
    extra = mass @ (n - n1)
    power = early + mass @ ndtr(drift * np.sqrt(n - n1) - c2_values)
    return power, n1 + extra, np.sqrt(mass @ (n - n1) ** 2 - extra**2)


def posterior_average(function, prior_density, z1, n1, lower, upper):
    def weight(drift):
        return prior_density(drift) * stats.norm.pdf(z1 - drift * np.sqrt(n1))

    def integral(integrand):
        points = np.linspace(lower, upper, 41)[1:-1]
        return integrate.quad(integrand, lower, upper, points=points, epsabs=0, epsrel=1e-11, limit=400)[0]

    return integral(lambda drift: function(drift) * weight(drift)) / integral(weight)
