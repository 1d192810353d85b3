"""Program text that remembers where each part came from."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

from echant.errors import Place

STRING = r"'(?:[^']|'')*+'|\"(?:[^\"]|\"\")*+\""
SPECIAL = ";,()'\"&%+-*/<>=^~¬| "
# %STR hides special characters as private-use ones until the text leaves the macro processor.
_HIDDEN = "".join(chr(0xF0000 + i) for i in range(len(SPECIAL)))
_MASK, _UNMASK = str.maketrans(SPECIAL, _HIDDEN), str.maketrans(_HIDDEN, SPECIAL)


def mask(text: str) -> str:
    return text.translate(_MASK)


def unmask(text: str) -> str:
    return text.translate(_UNMASK)


def unquote(literal: str) -> str:
    return literal[1:-1].replace(literal[0] * 2, literal[0])


def without_strings(text: str) -> str:
    """The same length, with the inside of each string blanked."""
    return re.sub(STRING, lambda found: "'" + " " * (len(found[0]) - 2) + "'", text)


@dataclass
class Traced:
    """Built by appending. `starts` and `places` tell the origin of each part."""

    parts: list[str] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    length: int = 0

    def add(self, text: str, place: Place) -> None:
        if text:
            self.parts.append(text)
            self.starts.append(self.length)
            self.places.append(place)
            self.length += len(text)

    @property
    def text(self) -> str:
        return "".join(self.parts)

    def place(self, offset: int) -> Place:
        return self.places[max(bisect_right(self.starts, offset) - 1, 0)]


def split(text: str, separator: str) -> Iterator[tuple[int, str]]:
    """Cut outside strings, and at commas outside parentheses too. Yield each piece, after its offset."""
    depth = start = 0
    for found in re.finditer(r"[();,]|\Z", without_strings(text)):
        depth += (found[0] == "(") - (found[0] == ")") if separator == "," else 0
        if not found[0] or (found[0] == separator and depth <= 0):
            piece = text[start : found.start()]
            yield start + len(piece) - len(piece.lstrip()), piece.strip()
            start = found.end()


@dataclass(frozen=True)
class Statement:
    """Without its semicolon. `offset` is where it starts in `source`."""

    text: str
    source: Traced
    offset: int

    def place(self, within: int = 0) -> Place:
        return self.source.place(self.offset + within)

    def rest(self, within: int) -> "Statement":
        text = self.text[within:]
        return Statement(text.strip(), self.source, self.offset + within + len(text) - len(text.lstrip()))

    @property
    def keyword(self) -> str:
        """The first word in capitals, or "=" for an assignment: SAS reserves no word."""
        if re.match(rf"([^\W\d]\w*|(?:{STRING})n)\s*=", self.text, re.IGNORECASE):
            return "="
        return re.match(r"\w*", self.text)[0].upper()  # type: ignore[index]

    @property
    def body(self) -> "Statement":
        return self.rest(len(self.keyword))


@dataclass(frozen=True)
class MacroCall:
    """A call of one of echant's macros, with upper-case keys."""

    name: str
    place: Place
    values: dict[str, str]
    places: dict[str, Place]
