"""Stratum bounds from simple rules.

Dalenius and Hodges (1959), "Minimum variance stratification", JASA 54.
Gunning and Horgan (2004), "A new algorithm for the construction of stratum boundaries in skewed populations",
Survey Methodology 30.
"""

import numpy as np

from echant.errors import refusal
from echant.jit import Floats

CLASSES_PER_STRATUM = 15


def cumulative_root(values: Floats, counts: Floats, strata: int, classes: int | None = None) -> Floats:
    """Group classes of equal width so that the strata's sums of √frequency are as equal as they can be."""
    classes = max(classes or min(CLASSES_PER_STRATUM * strata, len(values)), strata)
    frequencies, edges = np.histogram(values, classes, weights=counts)
    roots = np.concatenate([[0.0], np.cumsum(np.sqrt(frequencies))])
    sums = roots - roots[:, None]
    costs = np.where(sums > 0, (sums - roots[-1] / strata) ** 2, np.inf)
    best, origins = costs[0], []
    for _ in range(strata - 1):
        paths = best[:, None] + costs
        best = paths.min(axis=0)
        origins.append(paths.argmin(axis=0))
    cuts = [classes]
    for origin in reversed(origins):
        cuts.append(origin[cuts[-1]])
    return edges[cuts[:0:-1]]


def geometric(values: Floats, counts: Floats, strata: int) -> Floats:
    if values[0] <= 0:
        raise refusal("x_not_positive", "X", count=int(counts[values <= 0].sum()))
    return np.array([values[0] * (values[-1] / values[0]) ** (h / strata) for h in range(1, strata)])


def quantiles(values: Floats, counts: Floats, strata: int) -> Floats:
    return values[np.searchsorted(np.cumsum(counts), counts.sum() * np.arange(1, strata) / strata)]
