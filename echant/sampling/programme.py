"""Landing by linear programme (ATTER=2 and 3): the design of least expected cost on the undecided units.

Deville and Tillé (2004), "Efficient balanced sampling: the cube method", Biometrika 91, solved by column generation.
Every iterate has the right marginals, so the search stops on a count of rounds, never on a clock.
"""

import math
from dataclasses import dataclass

import numpy as np

from echant.jit import Flags, Floats, floats
from echant.sampling import pricing
from echant.sampling.flight import Remainder
from echant.sampling.landing import land_by_dropping
from echant.sampling.totals import add_products
from echant.streams import Stream

ENUMERATED = 22  # Up to this many units, pricing sees every sample and the optimum is proved.
LISTED = 7  # Up to this many, the design also lists the samples that it never draws.
EXACT_ROUNDS = 1000
NEW_COLUMNS = 60
SEARCH_ROUNDS = 60
SEARCH_WORK = 4e7  # Rounds × units³: it shortens the search beyond some ninety units.
SEARCH_MOVES = 100
IMPROVES = 1e-9
MARGINALS = 1e-10
TIE_BREAK = 1e-8  # Equal costs would leave the choice among optima to the solver's rounding.


@dataclass(frozen=True)
class LandingDesign:
    """The samples that the landing may draw, in a canonical order, and the one that it drew."""

    samples: Flags
    probabilities: Floats
    costs: Floats
    optimal: bool
    drawn: int

    @property
    def expected_cost(self) -> float:
        return float((self.probabilities * self.costs).sum())


def systematic_design(phi: Floats, size: int | None) -> tuple[Floats, Floats]:
    """All the samples of a systematic draw, and their probabilities. `size` is Σφ where that is whole."""
    ends = np.concatenate([[0.0], np.cumsum(phi)])
    if size is not None:
        ends = np.minimum(ends, size)
        ends[-1] = size
    cuts = np.unique(np.concatenate([ends % 1.0, [1.0]]))
    starts = (cuts[:-1] + cuts[1:]) / 2
    samples = np.diff(np.floor(ends - starts[:, None]), axis=1)
    valid = (samples <= 1).all(axis=1) & ((samples.sum(axis=1) == size) if size is not None else True)
    return samples[valid], np.diff(cuts)[valid]


def _subset_sums(values: Floats) -> Floats:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


class _Master:
    """The programme restricted to the samples found so far."""

    def __init__(self, phi: Floats, q: Floats, weights: Floats) -> None:
        import highspy

        self.phi, self.q, self.weights = phi, q, weights
        self.samples, self.costs = np.empty((0, len(phi))), np.empty(0)
        self.known: set[bytes] = set()
        self.solved = highspy.HighsModelStatus.kOptimal
        self.solver = highspy.Highs()
        options = {"output_flag": False, "solver": "simplex", "threads": 1, "parallel": "off", "presolve": "off"}
        # The primal simplex resumes from the last basis, which new columns leave feasible.
        options |= {"simplex_strategy": 4, "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        for name, value in options.items():
            self.solver.setOptionValue(name, value)
        sides = np.append(phi, 1.0)
        self.solver.addRows(len(sides), sides, sides, 0, np.zeros(len(sides), np.int32), [], [])

    def cost(self, samples: Floats) -> Floats:
        return pricing.sample_costs(self.q, self.phi, floats(samples))

    def add(self, samples: Floats) -> int:
        new = []
        for sample in samples:
            if (key := sample.astype(bool).tobytes()) not in self.known:
                self.known.add(key)
                new.append(sample)
        if new:
            samples = np.array(new)
            costs = self.cost(samples)
            column, row = np.nonzero(np.column_stack([samples, np.ones(len(new))]))
            starts = np.searchsorted(column, np.arange(len(new))).astype(np.int32)
            nudged = costs * (1 + TIE_BREAK * ((samples * self.weights).sum(axis=1) % 1.0))
            bounds = np.zeros(len(new)), np.full(len(new), np.inf)
            self.solver.addCols(len(new), nudged, *bounds, len(row), starts, row.astype(np.int32), np.ones(len(row)))
            self.samples, self.costs = np.vstack([self.samples, samples]), np.append(self.costs, costs)
        return len(new)

    def solve(self) -> tuple[Floats, Floats] | None:
        """Return the probabilities and the duals, or None unless the solver is sure and the marginals agree."""
        for _attempt in range(2):
            self.solver.run()
            if self.solver.getModelStatus() == self.solved:
                solution = self.solver.getSolution()
                chances = np.array(solution.col_value)
                chances[chances < 1e-14] = 0.0
                errors = np.append((self.samples * chances[:, None]).sum(axis=0) - self.phi, chances.sum() - 1)
                if np.abs(errors).max() <= MARGINALS:
                    return chances, np.array(solution.row_dual)
            self.solver.clearSolver()
            # HiGHS refuses a number of threads other than the one that the calling program started it with.
            self.solver.setOptionValue("threads", 0)
        return None

    def reduced(self, samples: Floats, duals: Floats) -> Floats:
        return self.cost(samples) - (samples * duals[:-1]).sum(axis=1) - duals[-1]

    def prune(self, chances: Floats, duals: Floats) -> None:
        """Forget the dearest samples: the columns are dense, and each one slows every pivot."""
        reduced = self.costs - (self.samples * duals[:-1]).sum(axis=1) - duals[-1]
        stale = np.argsort(reduced, kind="stable")[3 * len(self.phi) :]
        stale = np.sort(stale[(chances[stale] == 0) & (reduced[stale] > 1e-7)])
        self.solver.deleteCols(len(stale), stale.astype(np.int32))
        self.known -= {sample.astype(bool).tobytes() for sample in self.samples[stale]}
        self.samples, self.costs = np.delete(self.samples, stale, axis=0), np.delete(self.costs, stale)


def _bits(subsets: np.ndarray, count: int) -> Floats:
    return (subsets[:, None] >> np.arange(count) & 1).astype(float)


def _enumerate(costs: Floats, duals: Floats) -> Floats:
    count = len(duals) - 1
    low, high = _subset_sums(duals[: count // 2]), _subset_sums(duals[count // 2 : -1])
    subsets, reduced = np.empty(len(high), np.int64), np.empty(len(high))
    pricing.best_in_blocks(costs, low, high, subsets, reduced)
    best = np.argsort(reduced, kind="stable")[:NEW_COLUMNS]
    return _bits(subsets[best[reduced[best] < np.inf]], count)


def land_by_programme(left: Remainder, stream: Stream, sized: bool, whole: bool = False) -> LandingDesign:
    """A sample costs the squared length of its error on `left.a`.

    If `sized`, only the floor and ceiling of Σφ are allowed; `whole` says that they are one number but for rounding.
    """
    phi, count = left.phi, len(left.phi)
    size = round(phi.sum()) if sized and whole else None
    sizes = (0, count)
    if size is not None:
        sizes, room = (size, size), phi * (1 - phi)
        phi = phi + (size - phi.sum()) * room / room.sum()
    elif sized:
        sizes = (math.floor(phi.sum()), math.ceil(phi.sum()))
    q = np.zeros((count, count))
    add_products(floats(left.a.T), q)
    scale = float((np.diag(q) * phi * (1 - phi)).sum()) / count or 1.0
    q /= scale

    samples, chances = systematic_design(phi, size)
    master = _Master(phi, q, stream.child("ties").uniforms(count))
    master.add(samples)
    exact, optimal = count <= ENUMERATED, False
    if exact:
        costs, rounds = pricing.all_costs(q, phi, *sizes), EXACT_ROUNDS
    else:
        rounds = min(SEARCH_ROUNDS, max(2, int(SEARCH_WORK / count**3)))
        master.add(_dropped_samples(left._replace(phi=phi), stream, sized, whole))
    for turn in range(rounds):
        if (solution := master.solve()) is None:
            break
        weights, duals = solution
        samples, chances = master.samples[weights > 0], weights[weights > 0]
        if exact:
            found = _enumerate(costs, duals)
        else:
            master.prune(weights, duals)
            found = samples.copy()
            key = stream.child("search", turn).key
            pricing.tabu_search(q, phi, floats(duals[:-1]), found, *sizes, SEARCH_MOVES, key)
        if not master.add(found[master.reduced(found, duals) < -IMPROVES]) and exact:
            optimal = True
            break

    if count <= LISTED:
        subsets, every = np.flatnonzero(costs < np.inf), np.zeros(len(costs))
        np.add.at(every, (samples * 2 ** np.arange(count)).sum(axis=1).astype(int), chances)
        samples, chances = _bits(subsets, count), every[subsets]
    order = np.lexsort(samples.T)
    samples, chances = samples[order], chances[order] / chances.sum()
    ends = np.cumsum(chances)
    drawn = int(np.searchsorted(ends / ends[-1], stream.child("draw").uniforms(1)[0], side="right"))
    return LandingDesign(samples > 0, chances, master.cost(samples) * scale, optimal, drawn)


def _dropped_samples(left: Remainder, stream: Stream, sized: bool, whole: bool) -> Floats:
    """Samples that ATTER=1 would draw: with them in the pool, even a short search does better than it."""
    if sized:
        left = left._replace(a=np.column_stack([np.ones(len(left.phi)), left.a]))
    count = min(4 * len(left.phi), max(2, int(40 * SEARCH_WORK / len(left.phi) ** 3)))
    draws = [land_by_dropping(left, stream.child("start", i), int(sized and whole)) for i in range(count)]
    return np.array([draw.outcome for draw in draws])
