"""How near a sample's Horvitz-Thompson estimates are to the frame's totals.

Computed from the frame and the flags alone, so it also checks the draw. Units with π = 0 are outside the totals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from echant.jit import Flags, Floats, lean
from echant.sampling.flight import Remainder
from echant.sampling.totals import add_products, cholesky
from echant.sampling.units import AnyUnits, Units

CANCELLED = 1e-11  # A variance this small beside its sum of squares is rounding.
OUTLIER_SIZE = 5  # Times the mean non-zero x/π.
OUTLIER_SHARE = 0.02  # Of a variable's total.
NOTABLE = 0.01  # A deviation, expected or real, that is worth a warning.
MOST_OUTLIERS = 5

# Rows of a stratum's sums, by variable. Errors are summed as such: two large sums would lose them.
TOTAL, CARRY, MAGNITUDE, SQUARES, SPREAD, SPREAD_SQUARES, ERROR, FLIGHT_ERROR, NONZERO, LENGTH = range(10)
COMPLEMENT_TOTAL, COMPLEMENT_ERROR = 10, 11
# A stratum's counts.
COVERED, UNDECIDED, WEIGHT, EXPECTED = range(4)


@lean
def _add(
    pi: Floats, x: Floats, drawn: Floats, pistar: Floats, strata: np.ndarray, sums: Floats, counts: Floats
) -> None:
    for k in range(len(pi)):
        own = sums[strata[k]]
        if pi[k] < 1.0:
            excess = (1.0 - drawn[k]) / (1.0 - pi[k]) - 1.0
            for j in range(x.shape[1]):
                own[COMPLEMENT_TOTAL, j] += x[k, j]
                own[COMPLEMENT_ERROR, j] += x[k, j] * excess
        if pi[k] > 0.0:
            weight, spread = 1.0 / pi[k], pi[k] * (1.0 - pi[k])
            for j in range(x.shape[1]):
                value, a = x[k, j], x[k, j] * weight
                total = own[TOTAL, j] + value
                own[CARRY, j] += value - (total - own[TOTAL, j])
                own[TOTAL, j] = total
                own[MAGNITUDE, j] += abs(value)
                own[SQUARES, j] += value * value
                own[SPREAD, j] += spread * a
                own[SPREAD_SQUARES, j] += spread * a * a
                own[ERROR, j] += a * (drawn[k] - pi[k])
                own[FLIGHT_ERROR, j] += a * (pistar[k] - pi[k])
                own[NONZERO, j] += value != 0.0
                own[LENGTH, j] += abs(a)
            counts[strata[k], COVERED] += 1.0
            counts[strata[k], UNDECIDED] += spread > 0.0
            counts[strata[k], WEIGHT] += spread
            counts[strata[k], EXPECTED] += pi[k]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where the divisor is zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom != 0)


def _centred(squares: Floats, sums: Floats, weight: Floats, count: Floats) -> Floats:
    centred = squares - np.nan_to_num(ratio(sums**2, weight))
    return np.where(centred > CANCELLED * np.maximum(1.0, 1e-5 * count) * squares, centred, 0.0)


@dataclass
class Balance:
    """`sums` is by stratum, row and variable; `products` is AA′ over the undecided units."""

    sums: Floats
    counts: Floats
    products: Floats

    def overall(self, row: int) -> Floats:
        return self.sums[:, row].sum(axis=0)

    @property
    def stratum_totals(self) -> Floats:
        totals = self.sums[:, TOTAL] + self.sums[:, CARRY]
        return np.where(np.abs(totals) > 1e-12 * self.sums[:, MAGNITUDE], totals, 0.0)

    @property
    def totals(self) -> Floats:
        totals = self.stratum_totals.sum(axis=0)
        return np.where(np.abs(totals) > 1e-12 * self.overall(MAGNITUDE), totals, 0.0)

    @property
    def deviations(self) -> Floats:
        return ratio(self.overall(ERROR), np.abs(self.totals))

    @property
    def stratum_deviations(self) -> Floats:
        return ratio(self.sums[:, ERROR], np.abs(self.stratum_totals))

    @property
    def flight_residual(self) -> float:
        return float(np.nan_to_num(ratio(np.abs(self.overall(FLIGHT_ERROR)), self.overall(MAGNITUDE))).max(initial=0))

    @property
    def simple_variances(self) -> Floats:
        """Of each total under simple random sampling of the same size: the divisor of the paper's ratio R."""
        population, n = self.counts[:, COVERED].sum(), self.counts[:, EXPECTED].sum()
        if population < 2 or n <= 0:
            return np.zeros(self.sums.shape[2])
        centred = _centred(self.overall(SQUARES), self.totals, population, population)
        return population * max(population - n, 0.0) / n * centred / (population - 1)

    def unbalanced_variances(self, fixed_size: bool = True) -> Floats:
        """With the same π and stratum sizes but no balancing, by Hájek's approximation; or under Poisson sampling."""
        if not fixed_size:
            return self.overall(SPREAD_SQUARES)
        count = self.counts[:, UNDECIDED, None]
        centred = _centred(self.sums[:, SPREAD_SQUARES], self.sums[:, SPREAD], self.counts[:, WEIGHT, None], count)
        return (centred * count / np.maximum(count - 1, 1)).sum(axis=0)

    @property
    def independent(self) -> Flags:
        """Which variables the earlier ones do not explain."""
        return np.diag(cholesky(self.products)) > 0

    @classmethod
    def join(cls, strata: Sequence["Balance"]) -> "Balance":
        sums, counts = np.concatenate([one.sums for one in strata]), np.concatenate([one.counts for one in strata])
        return cls(sums, counts, sum((one.products for one in strata[1:]), strata[0].products))

    def settle(self, lefts: Sequence[Remainder], pistar: Floats, selected: Flags) -> None:
        """Count each stratum's undecided units, tallied as not drawn, now that the pooled phase has decided them."""
        start = 0
        for own, left in zip(self.sums, lefts, strict=True):
            rows = slice(start, start + len(left.rows))
            own[ERROR] += left.a[selected[rows]].sum(axis=0)
            own[FLIGHT_ERROR] += (left.a * (pistar[rows] - left.phi)[:, None]).sum(axis=0)
            start = rows.stop

    def outliers(self, left: Remainder) -> tuple[np.ndarray, float]:
        """The few very large units, if any, that make most of the landing's expected error, and their share of it."""
        shares = np.nan_to_num(ratio(np.abs(left.a), self.overall(MAGNITUDE)))
        large = np.abs(left.a) >= OUTLIER_SIZE * ratio(self.overall(LENGTH), self.overall(NONZERO))
        expected = shares * np.sqrt(left.phi * (1 - left.phi))[:, None]
        notable = (expected >= NOTABLE) | (np.abs(self.deviations) >= NOTABLE)
        found = np.flatnonzero((large & notable & (shares >= OUTLIER_SHARE)).any(axis=1))
        errors = (expected**2).sum(axis=1)
        found = found[np.argsort(-errors[found], kind="stable")][:MOST_OUTLIERS]
        share = float(errors[found].sum() / errors.sum()) if len(found) else 0.0
        return (left.rows[found], share) if share >= 0.5 else (left.rows[:0], 0.0)


def tally(
    units: AnyUnits, selected: Flags, pistar: Floats | None, strata: np.ndarray | None = None, rank: bool = True
) -> Balance:
    count = 1 if strata is None else int(strata.max(initial=0)) + 1
    balance = Balance(np.zeros((count, 12, units.width)), np.zeros((count, 4)), np.zeros((units.width,) * 2))
    # No sample depends on these sums, so they can follow the file, which is faster.
    for block in (replace(units, order=None) if isinstance(units, Units) else units).blocks("task_balance"):
        codes = np.zeros(len(block.rows), np.int64) if strata is None else strata[block.rows].astype(np.int64)
        flown = block.pi if pistar is None else pistar[block.rows]
        _add(block.pi, block.x, selected[block.rows].astype(float), flown, codes, balance.sums, balance.counts)
        if rank:
            free = block.undecided()
            add_products(free.x / free.pi[:, None], balance.products)
    return balance
