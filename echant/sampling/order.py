"""The order in which units enter the flight. It is fixed beforehand, so inclusion probabilities stay exact."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from echant.jit import Floats, Ints, floats, lean
from echant.sampling.units import Units
from echant.streams import Stream

Order = Literal["auto", "random", "file"]
MEDIAN_SAMPLE = 256
RADIX = 11
SAME = 1e-9  # A smaller relative distance from the median is rounding.


@lean
def _radix_pass(source: np.ndarray, target: np.ndarray, shift: int, starts: Ints) -> None:
    digits = np.uint64(len(starts) - 1)
    for i in range(len(starts)):
        starts[i] = 0
    for packed in source:
        starts[packed >> np.uint64(shift) & digits] += 1
    start = 0
    for i in range(len(starts)):
        starts[i], start = start, start + starts[i]
    for packed in source:
        digit = packed >> np.uint64(shift) & digits
        target[np.uint64(starts[digit])] = packed
        starts[digit] += 1


def ranking(keys: Floats) -> tuple[Ints, np.ndarray]:
    """Sort non-negative keys in single precision, ties by position, and return the positions and the rounded keys.

    Packing both in one integer leaves the sort no choice, and the rounding hides a last digit lost by a file format.
    """
    packed = keys.astype(np.float32).view(np.uint32).astype(np.uint64)
    packed <<= np.uint64(32)
    packed |= np.arange(len(keys), dtype=np.uint64)
    if len(keys) < 2**RADIX:
        packed.sort()
    else:
        spare, starts = np.empty_like(packed), np.empty(2**RADIX, np.int64)
        for shift in range(32, 64, RADIX):
            _radix_pass(packed, spare, shift, starts)
            packed, spare = spare, packed
        del spare
    rounded = (packed >> np.uint64(32)).astype(np.uint32)
    packed &= np.uint64(0xFFFFFFFF)
    return packed.view(np.int64), rounded


def largest_first(a: Floats, magnitudes: Floats) -> Ints:
    shares = a / np.where(magnitudes > 0, magnitudes, 1.0)
    return ranking(1.0 / np.minimum(np.maximum((shares * shares).sum(axis=1), 1e-30), 1e30))[0]


@lean
def _add_distances(pi: Floats, x: Floats, median: Floats, scale: Floats, out: Floats) -> None:
    for k in range(len(pi)):
        weight, squares = 1.0 / pi[k], out[k]
        for j in range(np.uint64(len(scale))):
            gap = x[k, j] * weight - median[j]
            gap *= scale[j] * (abs(gap) > SAME * abs(median[j]))
            squares += gap * gap
        out[k] = min(squares, 1e30)


@lean
def _rank_from_top(positions: Ints, rounded: np.ndarray, out: Floats) -> None:
    rank = len(positions)
    for i in range(len(positions)):
        if i > 0 and rounded[i] != rounded[i - 1]:
            rank = len(positions) - i
        out[positions[i]] = rank


def _oddness_ranks(units: Units, rows: Ints, magnitudes: Sequence[Floats]) -> Floats:
    """Rank 1 for the unit whose x/(π × total) is farthest from the median; equal units share a rank."""
    sample = units.block(rows[:: -(-len(rows) // MEDIAN_SAMPLE)])
    columns = (sample.x.T / chances for chances in (sample.pi, 1 - sample.pi))
    medians = [floats(np.sort(floats(a))[:, len(sample.pi) // 2]) for a, _ in zip(columns, magnitudes, strict=False)]
    scales = [1.0 / np.where(magnitude > 0, magnitude, 1.0) for magnitude in magnitudes]
    # Each unit's distance is its own, so this pass can follow the file, which is faster.
    distances = np.zeros(len(units.pi))
    for block in replace(units, order=None).blocks("task_order"):
        for side, (median, scale) in enumerate(zip(medians, scales, strict=True)):
            own = distances[block.rows[0] : block.rows[-1] + 1]
            _add_distances(1 - block.pi if side else block.pi, block.x, median, scale, own)
    ranks = distances[rows]
    del distances
    _rank_from_top(*ranking(ranks), ranks)
    return ranks


def flight_order(units: Units, magnitudes: Sequence[Floats], order: Order, stream: Stream) -> Ints:
    """Order the undecided rows. `magnitudes` are the sample's, then the complement's if any.

    The landing's error comes from the last units, so `auto` sends odd units early. A strict sort would leave the
    end of the file too uniform to move them: multiplying each rank by a uniform keeps some variety there.
    """
    rows = units.rows()
    undecided = (units.pi > 0) & (units.pi < 1)
    if not undecided.all():
        rows = rows[undecided[rows]]
    if order == "file" or not len(rows):
        return rows
    keys = _oddness_ranks(units, rows, magnitudes) if order == "auto" and units.width else np.ones(len(rows))
    keys *= stream.child("order").uniforms(len(rows))
    return rows[ranking(keys)[0]]
