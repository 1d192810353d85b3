"""Models of the survey variable Y given the stratification variable X.

Rivest (2002), "A generalization of the Lavallée and Hidiroglou algorithm for stratification in business surveys",
Survey Methodology 28. Each model gives a unit's expectation and variance of Y.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from echant.errors import refusal
from echant.jit import Floats, kernel


@kernel
def power(x: Floats, exponent: float) -> Floats:
    # NumPy's own power rounds differently from one processor to another.
    out = np.empty(len(x))
    for i in range(len(x)):
        out[i] = x[i] ** exponent
    return out


def require(holds: bool, parameter: str, value: object, rule: str) -> None:
    if not holds:
        raise refusal("out_of_range", parameter, value=value, rule=rule)


@dataclass(frozen=True)
class Identity:
    """Y = X."""

    def moments(self, x: Floats, counts: Floats) -> tuple[Floats, Floats]:
        return x, np.zeros(len(x))


@dataclass(frozen=True)
class LogLinear:
    """log Y = α + β log X + ε, of variance `sigma2`. A unit survives with its stratum's rate; otherwise Y = 0."""

    beta: float = 1.0
    sigma2: float = 0.0
    survival: float | Sequence[float] = 1.0

    def moments(self, x: Floats, counts: Floats) -> tuple[Floats, Floats]:
        require(0 <= self.sigma2 < 100, "SIGMA2", self.sigma2, "0 ≤ SIGMA2 < 100")
        if (x <= 0).any():
            raise refusal("x_not_positive", "X", count=int(counts[x <= 0].sum()))
        mean = power(x, float(self.beta))
        return mean, math.expm1(self.sigma2) * mean**2


@dataclass(frozen=True)
class Linear:
    """Y = βX + ε, of variance `sigma2` X^γ."""

    beta: float = 1.0
    sigma2: float = 0.0
    gamma: float = 0.0

    def moments(self, x: Floats, counts: Floats) -> tuple[Floats, Floats]:
        require(self.sigma2 >= 0, "SIGMA2", self.sigma2, "SIGMA2 ≥ 0")
        require(self.gamma >= 0, "GAMMA", self.gamma, "GAMMA ≥ 0")
        if self.gamma % 2 and (x < 0).any():
            raise refusal("x_not_positive", "X", count=int(counts[x < 0].sum()))
        return self.beta * x, self.sigma2 * power(x, float(self.gamma))


@dataclass(frozen=True)
class RandomReplacement:
    """Y = X, except that with probability `epsilon` Y is the X of a unit taken at random."""

    epsilon: float = 0.0

    def moments(self, x: Floats, counts: Floats) -> tuple[Floats, Floats]:
        require(0 <= self.epsilon <= 1, "EPSILON", self.epsilon, "0 ≤ EPSILON ≤ 1")
        centre = (counts * x).sum() / counts.sum()
        spread = (counts * (x - centre) ** 2).sum() / counts.sum()
        stay = 1 - self.epsilon
        return stay * x + self.epsilon * centre, self.epsilon * (spread + stay * (x - centre) ** 2)


Model = Identity | LogLinear | Linear | RandomReplacement
