"""One-pass sampling with horizons b_i: simple, stratified, or by moving stratification.

Tillé (1996), "A moving stratification algorithm", Survey Methodology 22.

The size is fixed. Probabilities are n/N as long as every step's chance lies in [0, 1]; a short moving stratum makes
them differ slightly, and `first_order` computes them exactly.
"""

import math

import numpy as np

from echant.jit import Flags, Floats, kernel, lean
from echant.streams import Stream, uniform

DEFAULT_SPAN = 10  # The moving stratum holds this many sampled units, on average.
SAFE_SPAN = 3  # Below this the paper no longer calls the bias negligible.
IMPOSSIBLE = 1e-30  # Counts less likely than this leave the chain's support.


def simple_horizons(population: int) -> Floats:
    return np.arange(population, 0, -1.0)


def stratified_horizons(population: int, strata: int) -> Floats:
    """For equal strata of consecutive units."""
    return (simple_horizons(population) - 1) % (population // strata) + 1


def moving_horizons(population: int, window: float) -> Floats:
    return np.minimum(window, simple_horizons(population))


def default_window(population: int, n: int) -> float:
    return min(DEFAULT_SPAN * population / max(n, 1), population)


def equivalent_window(population: int, strata: float) -> float:
    """The moving stratum with the mean horizon of that many equal strata: equation (17)."""
    return population + 0.5 - math.sqrt(0.25 + population**2 * (strata - 1) / strata)


def equivalent_strata(population: int, window: float) -> float:
    return population**2 / (window * (2 * population + 1 - window) - population)


@lean
def _chance(horizons: Floats, n: int, passed: int, taken: int) -> float:
    population = len(horizons)
    # A real horizon near N/n could otherwise leave too few units to reach n.
    if n - taken >= population - passed:
        return 1.0
    chance = ((horizons[passed] + passed) * n / population - taken) / horizons[passed]
    return min(max(chance, 0.0), 1.0)


@lean
def _select(horizons: Floats, n: int, key: int, selected: Flags) -> None:
    taken = 0
    for passed in range(len(horizons)):
        selected[passed] = uniform(key, passed) < _chance(horizons, n, passed, taken)
        taken += selected[passed]


def draw_with_horizons(horizons: Floats, n: int, stream: Stream) -> Flags:
    selected = np.empty(len(horizons), bool)
    _select(horizons, n, stream.key, selected)
    return selected


@lean
def _follow(horizons: Floats, n: int, counts: Floats, start: int, stop: int, out: Floats) -> None:
    """Carry the distribution of the number taken from unit `start` to `stop`, noting each unit's probability."""
    low, high = 0, n
    for passed in range(start, stop):
        while high > low and counts[high] < IMPOSSIBLE:
            counts[high] = 0.0
            high -= 1
        while low < high and counts[low] < IMPOSSIBLE:
            counts[low] = 0.0
            low += 1
        total = 0.0
        for taken in range(high, low - 1, -1):
            moved = counts[taken] * _chance(horizons, n, passed, taken)
            counts[taken + 1] += moved
            counts[taken] -= moved
            total += moved
        out[passed] = total
        high = min(high + 1, n)


def _start(n: int) -> Floats:
    counts = np.zeros(n + 2)
    counts[0] = 1.0
    return counts


def first_order(horizons: Floats, n: int) -> Floats:
    population = len(horizons)
    pi = np.full(population, n / max(population, 1))
    if 0 < n < population and not np.array_equal(horizons, simple_horizons(population)):
        _follow(horizons, n, _start(n), 0, population, pi)
    return pi


@kernel
def _joint(horizons: Floats, n: int, counts: Floats) -> Floats:
    population = len(horizons)
    joint = np.zeros((population, population))
    for unit in range(population):
        with_unit = np.zeros(n + 2)
        for taken in range(n):
            with_unit[taken + 1] = counts[taken] * _chance(horizons, n, unit, taken)
        _follow(horizons, n, with_unit, unit + 1, population, joint[unit])
        _follow(horizons, n, counts, unit, unit + 1, joint[unit])
    return joint


def second_order(horizons: Floats, n: int) -> Floats:
    """The exact matrix of joint probabilities, with the first-order ones on its diagonal."""
    upper = _joint(horizons, n, _start(n))
    return upper + np.triu(upper, 1).T


def bias_coefficient(pi: Floats, n: int) -> float:
    """C_α: the plain mean's bias is at most this many standard errors of simple random sampling."""
    population = len(pi)
    if not 0 < n < population:
        return 0.0
    return math.sqrt(np.mean((pi * population / n - 1) ** 2) * n * (population - 1) / (population - n))
