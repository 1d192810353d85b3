"""Variance of a Horvitz-Thompson total, from the sampled rows.

Deville and Tillé (2005), "Variance approximation under balanced sampling", J. Stat. Planning and Inference 128.
Tillé (1996), "A moving stratification algorithm", Survey Methodology 22.
"""

from dataclasses import dataclass

import numpy as np

from echant.errors import refusal
from echant.jit import Floats, Ints, kernel

# A stratum with this many sampled units for each variable is balanced well enough to get slopes of its own.
OWN_SLOPES = 10
RANK = 1e-9


def _regress(a: Floats, y: Floats) -> tuple[Floats, int]:
    """Return the slopes and the rank."""
    lengths = np.linalg.norm(a, axis=0)
    lengths[lengths == 0] = 1.0
    slopes, _, rank, _ = np.linalg.lstsq(a / lengths, y, rcond=RANK)
    return slopes / lengths[:, None], int(rank)


@dataclass(frozen=True)
class Fit:
    """`variance` ignores the landing. `slopes` and `explained` are of the regression on the balancing variables."""

    variance: Floats
    slopes: Floats
    explained: Floats
    rank: int
    sampled: int


def _centre(values: Floats, weights: Floats, strata: np.ndarray) -> Floats:
    totals = np.zeros((strata.max(initial=0) + 1, values.shape[1]))
    np.add.at(totals, strata, values * weights[:, None])
    centred = values - totals[strata] / np.bincount(strata, weights)[strata, None]
    # A column that is constant in each stratum must vanish, not become noise that scaling would then enlarge.
    return centred * (np.linalg.norm(centred, axis=0) > RANK * np.linalg.norm(values, axis=0))


def balanced_fit(y: Floats, pi: Floats, x: Floats, strata: np.ndarray | None = None) -> Fit:
    """Regress y/π on x/π with weights (1 − π) n/(n − p), leaving out π = 1. With strata, their sizes are fixed too."""
    free = pi < 1
    weights, targets, a = 1 - pi[free], y[free] / pi[free, None], x[free] / pi[free, None]
    sampled = freedom = len(weights)
    if not sampled:
        return Fit(np.zeros(y.shape[1]), np.zeros((x.shape[1], y.shape[1])), np.zeros(y.shape[1]), 0, 0)
    inflation, large = np.ones(sampled), list[np.ndarray]()
    if strata is not None:
        _, codes, sizes = np.unique(strata := strata[free], return_inverse=True, return_counts=True)
        # A stratum with one sampled unit would add no variance at all: such strata are collapsed together.
        _, codes, sizes = np.unique(np.where(sizes[codes] > 1, codes, -1), return_inverse=True, return_counts=True)
        targets, a = _centre(targets, weights, codes), _centre(a, weights, codes)
        inflation, freedom = (sizes / np.maximum(sizes - 1, 1))[codes], sampled - len(sizes)
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes)[:-1])
        large = [rows for rows in members if len(rows) >= OWN_SLOPES * (a.shape[1] + 1) and np.ptp(strata[rows]) == 0]
    targets, a = targets * np.sqrt(weights)[:, None], a * np.sqrt(weights)[:, None]
    slopes, rank = _regress(a, targets)
    if freedom <= rank:
        raise refusal("too_few_for_variance", sampled=sampled, constraints=sampled - freedom + rank)
    squares = (targets - a @ slopes) ** 2 * (inflation * freedom / (freedom - rank))[:, None]
    for rows in large:
        own, used = _regress(a[rows], targets[rows])
        squares[rows] = (targets[rows] - a[rows] @ own) ** 2 * len(rows) / (len(rows) - 1 - used)
    return Fit(squares.sum(axis=0), slopes, ((a @ slopes) ** 2).sum(axis=0), rank, sampled)


def poisson_variance(y: Floats, pi: Floats) -> Floats:
    return ((1 - pi)[:, None] * (y / pi[:, None]) ** 2).sum(axis=0)


@kernel
def _pair_sums(y: Floats, positions: Ints, horizons: Floats) -> Floats:
    """Σ (y_i − y_k)² θ/(1 − θ) over sampled pairs, with θ from the paper's Corollary 1."""
    n, population = len(positions), len(horizons)
    lead, link = np.empty(n), np.ones(n)
    spread, done = 0.0, 0
    for i in range(n):
        for passed in range(done, positions[i]):
            spread = spread * (1.0 - 2.0 / horizons[passed]) + 1.0
        lead[i], done = 1.0 - spread / horizons[positions[i]], positions[i]
        for passed in range(positions[i - 1] + 1 if i else positions[i], positions[i]):
            link[i] *= 1.0 - 1.0 / horizons[passed]
    sums = np.zeros(y.shape[1])
    for i in range(n):
        decay = lead[i] * (population - n) / n
        for k in range(i + 1, n):
            decay *= link[k]
            theta = decay / horizons[positions[k]]
            for j in range(y.shape[1]):
                sums[j] += (y[i, j] - y[k, j]) ** 2 * theta / (1.0 - theta)
            decay -= theta
            if abs(decay) < 1e-17:
                break
    return sums


def horizon_variance(y: Floats, positions: Ints, horizons: Floats) -> Floats:
    """For a one-pass draw: equation (16), whose divisor is n², times N². `positions` rise from 0."""
    return _pair_sums(y, positions, horizons) * (len(horizons) / len(positions)) ** 2
