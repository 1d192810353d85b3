"""Totals and means, overall and by domain, with the variance that a design gives them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from echant.jit import Floats

CHUNK_CELLS = 4_000_000
# From variables, one in each column, to the variance of each total and to what the landing adds to it.
Variance = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Estimated:
    """For one domain, None being the whole population. Each array has a row of totals and a row of means."""

    domain: int | None
    sampled: int
    values: Floats
    variances: Floats
    landing: Floats


def estimate(y: Floats, pi: Floats, domains: np.ndarray | None, variance: Variance) -> Iterator[Estimated]:
    """A mean is the ratio of two estimated totals, and its variance that of its linearised variable."""
    wanted: list[int | None] = [None, *([] if domains is None else np.unique(domains).tolist())]
    step = max(1, CHUNK_CELLS // (2 * y.size))
    for start in range(0, len(wanted), step):
        chunk, values, columns, counts = wanted[start : start + step], [], [], []
        for domain in chunk:
            inside = np.ones((len(pi), 1)) if domain is None else (np.asarray(domains) == domain)[:, None] * 1.0
            size, totals = (inside / pi[:, None]).sum(), (y * inside / pi[:, None]).sum(axis=0)
            values.append(np.stack([totals, totals / size]))
            columns += [y * inside, (y - totals / size) * inside / size]
            counts.append(int(inside.sum()))
        variances, landing = (part.reshape(len(chunk), 2, -1) for part in variance(np.hstack(columns)))
        yield from map(Estimated, chunk, counts, values, variances, landing)
