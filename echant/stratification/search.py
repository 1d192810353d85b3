"""Search the cut points on the integer criterion: every design, annealing, or Kozak's random search.

Kozak (2004), "Optimal stratification using random search method in agricultural surveys", Statistics in Transition 6.
"""

import math
from collections.abc import Sequence

import numpy as np

from echant.jit import Floats, Ints, kernel, lean
from echant.stratification.criterion import INFEASIBLE, REAL, SAMPLE, Problem, new_table, score
from echant.streams import Stream, uniform

EXHAUSTIVE = 3_000_000  # The most designs that are all tried.
MOVES = 1_200_000  # Of the annealing, over all its runs.
STARTS = 3
KOZAK_RUNS, KOZAK_MOVES = 5, 10_000


def design_count(problem: Problem) -> int:
    return math.comb(len(problem.prefix) - 2 + problem.first, len(problem.survival) - 1)


@lean
def _copy(source: Ints, target: Ints) -> None:
    for h in range(len(source)):
        target[h] = source[h]


@lean
def _keep_if_better(value: float, real: float, cuts: Ints, best: Ints, record: Floats) -> None:
    if value < record[0] or (value == record[0] and real < record[1]):
        record[0], record[1] = value, real
        _copy(cuts, best)


@lean
def _enumerate(problem: Problem, cuts: Ints, table: Floats, best: Ints, record: Floats) -> None:
    strata = len(cuts) - 1
    while True:
        value, real, _ = score(problem, cuts, table)
        _keep_if_better(value, real, cuts, best, record)
        h = strata - 1
        while h > 0 and cuts[h] == cuts[strata] - (strata - h):
            h -= 1
        if h == 0:
            return
        cuts[h] += 1
        for later in range(h + 1, strata):
            cuts[later] = cuts[later - 1] + 1


def exhaustive(problem: Problem) -> Ints:
    cuts = np.maximum(np.arange(len(problem.survival) + 1) - problem.first, 0)
    cuts[-1] = len(problem.prefix) - 1
    best = cuts.copy()
    _enumerate(problem, cuts, new_table(problem), best, np.full(2, np.inf))
    return best


@lean
def _ordered(problem: Problem, cuts: Ints) -> bool:
    ordered = cuts[1] >= 0
    for h in range(problem.first, len(cuts) - 1):
        ordered &= cuts[h] < cuts[h + 1]
    return ordered


@lean
def _energy(problem: Problem, table: Floats, value: float, real: float, goal: float) -> float:
    """What the annealing lowers, in sampled units.

    Rounding each n_h up makes n flat almost everywhere. With a `goal` for n, the energy is instead how far the real
    sizes must fall for their ceilings to reach it, which slopes toward the few designs that do.
    """
    if value >= INFEASIBLE:
        return value
    if problem.cv == 0.0:
        return 2.0 * problem.n * math.log(value + 1e-300)
    if goal == 0.0 or problem.optimal:
        return real
    shortfall = 0.0
    if value - goal > table.shape[1]:
        return value - goal + 0.25 * real
    for _ in range(int(value - goal)):
        nearest, fall = -1, 1e3
        for h in range(problem.first, table.shape[1]):
            gap = table[REAL, h] - (table[SAMPLE, h] - 1.0)
            if table[SAMPLE, h] > problem.min_sample and h < table.shape[1] - problem.take_all and gap < fall:
                nearest, fall = h, gap
        if nearest < 0:
            return shortfall + value - goal
        table[SAMPLE, nearest] -= 1.0
        shortfall += min(fall, 1.0)
    return shortfall + 0.25 * real


@kernel
def _anneal(
    problem: Problem,
    cuts: Ints,
    table: Floats,
    best: Ints,
    record: Floats,
    heat: float,
    aim: bool,
    moves: int,
    key: int,
) -> None:
    strata, trial, energy, goal = len(cuts) - 1, cuts.copy(), np.inf, 0.0
    cooling = 0.01 ** (1.0 / moves)
    for move in range(moves):
        draw, heat = 8 * move, heat * cooling
        _copy(cuts, trial)
        if aim and goal != record[0] - 1.0:
            goal, energy = record[0] - 1.0, np.inf
        elif move > 0:
            # One cut, or a run of them in the same direction; steps of every scale up to the nearby strata's.
            low = 1 + int(uniform(key, draw) * (strata - 1))
            high = low + int(uniform(key, draw + 1) ** 3 * (strata - low))
            scale, sign = uniform(key, draw + 2) ** 2, 1 if uniform(key, draw + 3) < 0.5 else -1
            for h in range(low, high + 1):
                room = 2.0 + (cuts[h + 1] - cuts[h] if sign > 0 else cuts[h] - cuts[h - 1])
                trial[h] += sign * int(0.5 + room**scale * (0.5 + 0.5 * uniform(key, ~(move * strata + h))))
            if not _ordered(problem, trial):
                continue
        value, real, _ = score(problem, trial, table)
        _keep_if_better(value, real, trial, best, record)
        proposed = _energy(problem, table, value, real, goal)
        if proposed <= energy or proposed - energy < -heat * math.log(1.0 - uniform(key, draw + 4)):
            energy = proposed
            _copy(trial, cuts)


@kernel
def _descend(problem: Problem, table: Floats, best: Ints, record: Floats) -> None:
    """Move one cut, or two neighbours, by a few values, until nothing improves."""
    trial, before = best.copy(), (np.nan, np.nan)
    while before != (record[0], record[1]):
        before = (record[0], record[1])
        for h in range(1, len(best) - 1):
            for step in range(-12, 13):
                for other in range(-4, 5):
                    _copy(best, trial)
                    trial[h] += step
                    trial[h + 1] += other * (h + 2 < len(best))
                    if _ordered(problem, trial):
                        value, real, _ = score(problem, trial, table)
                        _keep_if_better(value, real, trial, best, record)


def polish(problem: Problem, starts: Sequence[Ints], effort: float = 1.0) -> Ints:
    """Anneal from the best starts. The moves come from a fixed stream, so the result has no seed."""
    table, record = new_table(problem), np.full(2, np.inf)
    scored = sorted({(score(problem, cuts, table)[:2], tuple(cuts)) for cuts in starts})
    best, stream = np.array(scored[0][1]), Stream(0, ("polish",))
    runs = [(np.array(cuts), heat, False) for _, cuts in scored[:STARTS] for heat in (0.1, 2.0)]
    # Then from the best so far, which the kernel updates in place.
    runs += [(best, heat, problem.cv > 0) for heat in (0.05, 0.2, 0.5, 1.0) * 6]
    for turn, (cuts, heat, aim) in enumerate(runs):
        moves = max(100, int(effort * MOVES / len(runs)))
        _anneal(problem, cuts.copy(), table, best, record, heat, aim, moves, stream.child(turn).key)
    _descend(problem, table, best, record)
    return best


@kernel
def _kozak(problem: Problem, cuts: Ints, table: Floats, integer: bool, key: int) -> tuple[float, float]:
    reach = min(100, max(3, cuts[-1] // 10))
    trial, record, still = cuts.copy(), np.full(2, np.inf), 0
    for move in range(KOZAK_MOVES):
        _copy(cuts, trial)
        if move > 0:
            step = 1 + int(uniform(key, 3 * move + 1) * reach)
            trial[1 + int(uniform(key, 3 * move) * (len(cuts) - 2))] += (
                step if uniform(key, 3 * move + 2) < 0.5 else -step
            )
        before = (record[0], record[1])
        if _ordered(problem, trial):
            value, real, _ = score(problem, trial, table)
            _keep_if_better(value if integer or value >= INFEASIBLE else real, real, trial, cuts, record)
        still = still + 1 if before == (record[0], record[1]) else 0
        if still > 10 * reach:
            if reach <= 3:
                break
            reach, still = 3, 0
    return record[0], record[1]


def kozak(problem: Problem, starts: Sequence[Ints], integer: bool, stream: Stream) -> Ints:
    """Move one cut at random and keep the move if it improves; five runs from each start."""
    results = []
    for turn, start in enumerate(list(starts) * KOZAK_RUNS):
        cuts = start.copy()
        results.append((_kozak(problem, cuts, new_table(problem), integer, stream.child(turn).key), tuple(cuts)))
    return np.array(min(results)[1])
