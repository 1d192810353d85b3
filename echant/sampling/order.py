"""The order in which units enter the flight. It is fixed beforehand, so inclusion probabilities stay exact."""

from typing import Literal

import numpy as np

from echant.jit import Floats, Ints, floats, lean
from echant.sampling.units import Units
from echant.streams import Stream

Order = Literal["auto", "random", "file"]
MEDIAN_SAMPLE = 512
SAME = 1e-9  # A smaller relative distance from the median is rounding.


def ranking(keys: Floats) -> tuple[Ints, np.ndarray]:
    """Sort non-negative keys on 24 bits, ties by position, and return the positions and the rounded keys.

    Packing both in one integer leaves the sort no choice, and the rounding hides a last digit lost by a file format.
    """
    packed = keys.astype(np.float32).view(np.uint32).astype(np.uint64)
    packed <<= np.uint64(32)
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    rounded = (packed >> np.uint64(32)).astype(np.uint32)
    packed &= np.uint64(0xFFFFFFFF)
    return packed.view(np.int64), rounded


def largest_first(a: Floats, magnitudes: Floats) -> Ints:
    shares = a / np.where(magnitudes > 0, magnitudes, 1.0)
    return ranking(1.0 / np.clip((shares * shares).sum(axis=1), 1e-30, 1e30))[0]


@lean
def _distances(pi: Floats, x: Floats, median: Floats, scale: Floats, out: Floats) -> None:
    for k in range(len(pi)):
        weight, squares = 1.0 / pi[k], 0.0
        for j in range(len(scale)):
            gap = x[k, j] * weight - median[j]
            gap = gap * scale[j] if abs(gap) > SAME * abs(median[j]) else 0.0
            squares += gap * gap
        out[k] = min(squares, 1e30)


@lean
def _rank_from_top(positions: Ints, rounded: np.ndarray, out: Floats) -> None:
    rank = len(positions)
    for i in range(len(positions)):
        if i > 0 and rounded[i] != rounded[i - 1]:
            rank = len(positions) - i
        out[positions[i]] = rank


def _oddness_ranks(units: Units, rows: Ints, magnitude: Floats) -> Floats:
    """Rank 1 for the unit whose x/(π × total) is farthest from the median; equal units share a rank."""
    sample = units.block(rows[:: -(-len(rows) // MEDIAN_SAMPLE)])
    median = floats(np.sort(sample.x / sample.pi[:, None], axis=0)[len(sample.pi) // 2])
    scale = 1.0 / np.where(magnitude > 0, magnitude, 1.0)
    ranks, done = np.empty(len(rows)), 0
    for block in units.blocks("task_order", None if len(rows) == len(units.pi) else rows):
        _distances(block.pi, block.x, median, scale, ranks[done : done + len(block.pi)])
        done += len(block.pi)
    _rank_from_top(*ranking(ranks), ranks)
    return ranks


def flight_order(units: Units, magnitude: Floats, order: Order, stream: Stream) -> Ints:
    """List the undecided rows in the order that they fly.

    The landing's error comes from the last units, so `auto` sends odd units early. A strict sort would leave the
    end of the file too uniform to move them: multiplying each rank by a uniform keeps some variety there.
    """
    rows = units.rows()
    undecided = (units.pi > 0) & (units.pi < 1)
    if not undecided.all():
        rows = rows[undecided[rows]]
    if order == "file" or not len(rows):
        return rows
    keys = stream.child("order").uniforms(len(rows))
    if order == "auto" and units.width:
        keys *= _oddness_ranks(units, rows, magnitude)
    return rows[ranking(keys)[0]]
