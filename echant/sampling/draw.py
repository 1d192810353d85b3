"""The result of every draw."""

import math
from dataclasses import dataclass, field

from echant.errors import RunError, problem
from echant.jit import Flags, Floats
from echant.sampling.flight import Remainder
from echant.sampling.programme import LandingDesign


@dataclass(frozen=True)
class Landing:
    """What the flight left, with one column of x/π for each variable, and how it was settled.

    `held` counts the leading variables that no landing step gave up; `design` is the linear programme's.
    """

    left: Remainder
    held: int = 0
    cost: str | None = None
    design: LandingDesign | None = None


@dataclass(frozen=True)
class Draw:
    """`selected` flags the sample; `pistar` is each unit's probability when the flight ended."""

    selected: Flags
    pistar: Floats
    landing: Landing | None = field(default=None, repr=False)


def check_size(drawn: int, expected: float) -> None:
    if not math.floor(expected) <= drawn <= math.ceil(expected):
        raise RunError(problem("size_broken"))
