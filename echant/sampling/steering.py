"""A flight that decides the largest units first, by spreading each one's weight over all the others.

The fast flight moves p + 1 units at a time, so a large unit can stay undecided to the end and make the whole landing
error. Here each step follows the least-squares direction of the Gram-Schmidt walk (Bansal, Dadush, Garg and Lovett,
2018), within the constraints. Steps have the usual odds, so probabilities stay exact. It costs O(qp) a unit, which
suits a few hundred units.
"""

import math

import numpy as np

from echant.jit import Floats, Ints, floats, lean
from echant.sampling.basis import move
from echant.sampling.flight import Remainder
from echant.sampling.lanes import add_multiple, aligned_rows
from echant.streams import Stream, uniform

DEPENDENT = 1e-13  # What orthogonalisation leaves of a collinear constraint, relative to its length.
MOVABLE = 1e-4  # A unit whose leverage is this near 1 is pinned by the constraints.
CROWD = 2  # With fewer units than this for each constraint, there is little left to choose.
RESIDUAL = 1e-11  # Past this error on a total, the walk stops and leaves the rest to the fast flight.

# Rows of `by_unit` and of `by_constraint`.
PHI, SPREAD, DIRECTION = range(3)
IMAGE, ERROR = range(2)


@lean
def _dot(rows: Floats, i: int, j: int) -> float:
    # Four running sums, since one would wait on each addition.
    a = b = c = d = 0.0
    for k in range(0, rows.shape[1], 4):
        a += rows[i, k] * rows[j, k]
        b += rows[i, k + 1] * rows[j, k + 1]
        c += rows[i, k + 2] * rows[j, k + 2]
        d += rows[i, k + 3] * rows[j, k + 3]
    return (a + b) + (c + d)


@lean
def _orthonormalise(rows: Floats) -> int:
    """Replace the leading rows by an orthonormal basis of them all, and return its size."""
    rank = 0
    for j in range(len(rows)):
        before = _dot(rows, j, j)
        for _sweep in range(2):
            for i in range(rank):
                add_multiple(rows, j, -_dot(rows, i, j), rows, i)
        after = _dot(rows, j, j)
        if after > DEPENDENT**2 * before:
            for k in range(rows.shape[1]):
                rows[rank, k] = rows[j, k] / math.sqrt(after)
            rank += 1
    return rank


@lean
def _freedom(basis: Floats, inverse: Floats, by_constraint: Floats, unit: int) -> float:
    """One minus the unit's leverage. Leaves its regression on the other units in IMAGE."""
    for j in range(by_constraint.shape[1]):
        by_constraint[IMAGE, j] = 0.0
    for j in range(len(basis)):
        add_multiple(by_constraint, IMAGE, basis[j, unit], inverse, j)
    freedom = 1.0
    for j in range(len(basis)):
        freedom -= basis[j, unit] * by_constraint[IMAGE, j]
    return freedom


@lean
def _retire(basis: Floats, inverse: Floats, by_unit: Floats, by_constraint: Floats, unit: int) -> None:
    """Take a decided unit out of the regression (Sherman-Morrison), unless the constraints pin it anyway."""
    by_unit[SPREAD, unit] = 0.0
    freedom = _freedom(basis, inverse, by_constraint, unit)
    if freedom > 1e-9:
        for j in range(len(basis)):
            add_multiple(inverse, j, by_constraint[IMAGE, j] / freedom, by_constraint, IMAGE)
            basis[j, unit] = 0.0


@lean
def _walk(
    a: Floats, basis: Floats, inverse: Floats, by_unit: Floats, by_constraint: Floats, key: int, most: int
) -> None:
    steps, lead, count = 0, 0, len(a)
    while lead < count and steps < most:
        if by_unit[SPREAD, lead] == 0.0 or _freedom(basis, inverse, by_constraint, lead) < MOVABLE:
            lead += 1
            continue
        for k in range(by_unit.shape[1]):
            by_unit[DIRECTION, k] = k == lead
        for j in range(len(basis)):
            add_multiple(by_unit, DIRECTION, -by_constraint[IMAGE, j], basis, j)
        for j in range(by_constraint.shape[1]):
            by_constraint[ERROR, j] = 0.0
        up = down = error = 0.0
        for k in range(count):
            change = by_unit[DIRECTION, k] * by_unit[SPREAD, k]
            by_unit[DIRECTION, k] = change
            if change != 0.0:
                to_zero, to_one = change / by_unit[PHI, k], change / (1.0 - by_unit[PHI, k])
                up, down = max(up, max(to_one, -to_zero)), max(down, max(to_zero, -to_one))
                add_multiple(by_constraint, ERROR, change, a, k)
        for j in range(by_constraint.shape[1]):
            error = max(error, abs(by_constraint[ERROR, j]))
        # Judged before the coin is tossed, so that stopping cannot favour an outcome.
        if not error < RESIDUAL * min(up, down):
            return
        length = 1.0 / up if uniform(key, steps) * (up + down) < up else -1.0 / down
        steps += 1
        for k in range(count):
            if by_unit[DIRECTION, k] != 0.0:
                by_unit[PHI, k] = move(by_unit[PHI, k], 1.0, length * by_unit[DIRECTION, k])
                if not 0.0 < by_unit[PHI, k] < 1.0:
                    _retire(basis, inverse, by_unit, by_constraint, k)


@lean
def _start(a: Floats, phi: Floats, live: Ints, columns: Floats, basis: Floats, inverse: Floats, by_unit: Floats) -> int:
    for k in range(len(live)):
        by_unit[PHI, k], by_unit[SPREAD, k] = phi[live[k]], math.sqrt(phi[live[k]] * (1 - phi[live[k]]))
        for j in range(a.shape[1]):
            columns[k, j], basis[j, k] = a[live[k], j], a[live[k], j] * by_unit[SPREAD, k]
    for j in range(len(inverse)):
        inverse[j, j] = 1.0
    return _orthonormalise(basis)


def _round(a: Floats, phi: Floats, live: Ints, stream: Stream) -> Floats:
    count, width = len(live), a.shape[1]
    columns, basis, by_unit = aligned_rows(count, width), aligned_rows(width, count), aligned_rows(3, count)
    rank = _start(a, phi, live, columns, basis, inverse := aligned_rows(width, width), by_unit)
    _walk(columns, basis[:rank], inverse[:rank], by_unit, aligned_rows(2, width), stream.key, count // 2)
    return by_unit[PHI, :count]


def steer(left: Remainder, stream: Stream) -> Floats:
    """Return the units' new probabilities, the first units being decided first. A fast flight must follow.

    Each round decides half of the units, then the regression is rebuilt on the others, which sheds its rounding.
    """
    magnitudes = left.magnitudes()
    a, phi = floats(left.a / np.where(magnitudes > 0, magnitudes, 1.0)), left.phi.copy()
    live, turn = np.arange(len(phi)), 0
    while len(live) > CROWD * a.shape[1]:
        phi[live] = moved = _round(a, phi, live, stream.child(turn))
        before, live, turn = len(live), live[(moved > 0) & (moved < 1)], turn + 1
        if len(live) > 0.9 * before:
            break
    return phi
