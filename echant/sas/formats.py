"""The few SAS formats and literals that a sampling program uses to make codes and dates."""

import datetime
import math
import re
from decimal import ROUND_HALF_UP, Context, Decimal

from echant.errors import refusal
from echant.tables.values import DAY

EPOCH = datetime.date(1960, 1, 1)
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def best(value: float, width: int = 12) -> str:
    """BESTw., without its leading blanks: as many digits as fit."""
    if math.isnan(value):
        return "."
    if value.is_integer() and len(whole := str(int(value))) <= width:
        return whole
    options = [f"{value:z.{decimals}f}" for decimals in range(width)]
    options = [text.rstrip("0").rstrip(".") if "." in text else text for text in options]
    for digits in range(width):
        mantissa, exponent = f"{value:.{digits}E}".split("E")
        options.append(f"{mantissa.rstrip('0').rstrip('.')}E{int(exponent)}")
    fitting = [text for text in options if len(text) <= width]
    return min(fitting, key=lambda text: abs(float(text) - value)) if fitting else "*" * width


def fixed(value: float, width: int, decimals: int, zeros: bool) -> str:
    """w.d, or Zw.d with `zeros`."""
    if math.isnan(value):
        return ".".rjust(width)
    rounded = Decimal(repr(value)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, Context(prec=400))
    text = f"{rounded:z{'0' * zeros}{width}f}"
    return text if len(text) <= width else best(value, width).rjust(width)


def dated(literal: str) -> float:
    """'14JUL2026'd, '14JUL2026:10:30'dt or '10:30't."""
    text, kind = re.split(r"['\"](?=\w+$)", literal[1:].upper())
    parts = re.fullmatch(
        r"(?:(\d\d?)([A-Z]{3})(\d{4}))?[: ]?(?:(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?)?", text.strip(), re.ASCII
    )
    try:
        if not parts or bool(parts[1]) != ("D" in kind) or bool(parts[4]) != ("T" in kind):
            raise ValueError
        days = (datetime.date(int(parts[3]), MONTHS.index(parts[2]) + 1, int(parts[1])) - EPOCH).days if parts[1] else 0
    except ValueError:
        raise refusal("bad_date", value=literal) from None
    return days if kind == "D" else days * DAY + 3600 * int(parts[4]) + 60 * int(parts[5]) + float(parts[6] or 0)
