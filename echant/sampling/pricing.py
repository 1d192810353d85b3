"""Find landing samples of negative reduced cost: by enumeration for few units, by local search for many.

A sample s costs (s − φ)′ Q (s − φ); its reduced cost subtracts the duals of its units, and the dual of the sum.
"""

import numpy as np

from echant.jit import Floats, Ints, kernel, lean
from echant.streams import uniform

TENURE = 7  # Moves during which a flipped unit may not flip back.


@kernel
def all_costs(q: Floats, phi: Floats, smallest: int, largest: int) -> Floats:
    """The cost of every subset, indexed by its bits; infinite where the size is not allowed."""
    count = len(phi)
    costs, sizes = np.zeros(1 << count), np.zeros(1 << count, np.int8)
    gains = np.zeros(max(1, 1 << (count - 1)))
    for i in range(count):
        for j in range(count):
            costs[0] += phi[i] * q[i, j] * phi[j]
    for i in range(count):
        gains[0] = q[i, i]
        for j in range(count):
            gains[0] -= 2.0 * q[i, j] * phi[j]
        for j in range(i):
            for subset in range(1 << j):
                gains[(1 << j) + subset] = gains[subset] + 2.0 * q[i, j]
        for subset in range(1 << i):
            costs[(1 << i) + subset] = costs[subset] + gains[subset]
            sizes[(1 << i) + subset] = sizes[subset] + 1
    for subset in range(1 << count):
        if not smallest <= sizes[subset] <= largest:
            costs[subset] = np.inf
    return costs


@lean
def best_in_blocks(costs: Floats, low: Floats, high: Floats, subsets: Ints, reduced: Floats) -> None:
    """For each pattern of the high bits, the best subset. `low` and `high` sum the duals of each half."""
    for block in range(len(high)):
        best, where = np.inf, 0
        for i in range(len(low)):
            value = costs[block * len(low) + i] - low[i]
            if value < best:
                best, where = value, i
        subsets[block], reduced[block] = block * len(low) + where, best - high[block]


@lean
def _flip(q: Floats, slope: Floats, sample: Floats, unit: int) -> None:
    sign = 2.0 - 4.0 * sample[unit]
    sample[unit] = 1.0 - sample[unit]
    for j in range(len(slope)):
        slope[j] += sign * q[unit, j]


@lean
def _best_move(
    q: Floats, slope: Floats, sample: Floats, free_at: Ints, move: int, add: bool, remove: bool, barrier: Floats
) -> tuple[float, int, int]:
    """The best swap, addition or removal among the units that are not tabu: (change, unit out, unit in)."""
    best, leaves, enters = np.inf, -1, -1
    for j in range(len(sample)):
        barrier[j] = slope[j] + q[j, j] if sample[j] == 0.0 and free_at[j] <= move else np.inf
        if add and barrier[j] < best:
            best, enters = barrier[j], j
    for i in range(len(sample)):
        if sample[i] == 1.0 and free_at[i] <= move:
            out = q[i, i] - slope[i]
            if remove and out < best:
                best, leaves, enters = out, i, -1
            # Counting vectorises where a running minimum would not, and few rows hold a better swap.
            better = 0
            for j in range(len(sample)):
                better += barrier[j] - 2.0 * q[i, j] + out < best
            if better:
                for j in range(len(sample)):
                    if barrier[j] - 2.0 * q[i, j] + out < best:
                        best, leaves, enters = barrier[j] - 2.0 * q[i, j] + out, i, j
    return best, leaves, enters


@kernel
def tabu_search(
    q: Floats, phi: Floats, duals: Floats, samples: Floats, smallest: int, largest: int, moves: int, key: int
) -> None:
    """Replace each sample by the best other one met in a short tabu search from it."""
    count = len(phi)
    slope, barrier, sample = np.empty(count), np.empty(count), np.empty(count)
    free_at = np.empty(count, np.int64)
    for start in range(len(samples)):
        size = 0
        for i in range(count):
            sample[i], slope[i], free_at[i] = samples[start, i], -duals[i], 0
            size += int(sample[i])
        for i in range(count):
            for j in range(count):
                slope[j] += 2.0 * (sample[i] - phi[i]) * q[i, j]
        value, best = 0.0, np.inf
        for move in range(moves):
            change, leaves, enters = _best_move(
                q, slope, sample, free_at, move, size < largest, size > smallest, barrier
            )
            if change == np.inf:
                continue
            for unit in (leaves, enters):
                if unit >= 0:
                    size += 1 - 2 * int(sample[unit])
                    _flip(q, slope, sample, unit)
                    free_at[unit] = move + 2 + int(TENURE * uniform(key, (start * moves + move) * count + unit))
            value += change
            if value < best:
                best = value
                for i in range(count):
                    samples[start, i] = sample[i]


@kernel
def sample_costs(q: Floats, phi: Floats, samples: Floats) -> Floats:
    costs, image = np.zeros(len(samples)), np.empty(len(phi))
    for k in range(len(samples)):
        image[:] = 0.0
        for i in range(len(phi)):
            error = samples[k, i] - phi[i]
            for j in range(len(phi)):
                image[j] += error * q[i, j]
        for i in range(len(phi)):
            costs[k] += (samples[k, i] - phi[i]) * image[i]
        costs[k] = max(costs[k], 0.0)
    return costs
