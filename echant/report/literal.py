"""Text that a terminal shows as it is."""

import re

from rich.text import Text

from echant.wording import NARROW_SPACE


def literal(text: str, style: str = "") -> Text:
    """Users' names are neither Rich markup nor terminal codes. Many consoles lack the narrow space."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text).replace(NARROW_SPACE, "\u00a0"), style)
