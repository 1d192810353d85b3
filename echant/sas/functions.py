"""SAS's common numeric and text functions, on whole columns."""

import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from echant.jit import Floats
from echant.sas import formats
from echant.sas.columns import Column, Text, choose, is_missing
from echant.sas.macro_functions import DELIMITERS, word
from echant.sas.syntax import unsupported
from echant.tables.values import EPOCH_DAYS, FIRST_DAY, LAST_DAY, numbers, split_format, texts

FUZZ = 1e-12  # INT, FLOOR, CEIL and MOD take a value this near an integer for that integer.
DEFAULT_LENGTH = 200


def truth(values: Floats) -> np.ndarray:
    return (values != 0) & ~np.isnan(values)


def _fuzzed(values: Floats) -> Floats:
    return np.where(np.abs(values - np.rint(values)) < FUZZ, np.rint(values), values)


def _round(values: Floats, unit: Floats | float = 1.0) -> Floats:
    """Halves go away from zero, and 1.005 counts as the half that it was typed as."""
    unit = np.where(unit > 0, unit, np.nan)
    steps = np.abs(values) / unit
    steps = np.copysign(np.floor(steps + 0.5 + np.minimum(4e-15 * steps, 1e-6)), values) + 0.0
    inverse = np.rint(1 / unit)
    return np.where(np.abs(inverse * unit - 1) < FUZZ, steps / inverse, steps * unit)


def _mod(values: Floats, divisor: Floats) -> Floats:
    rest = np.fmod(values, divisor)
    return np.where((np.abs(rest) < FUZZ) | (np.abs(np.abs(rest) - np.abs(divisor)) < FUZZ), 0.0, rest)


def _count(*columns: Column) -> Floats:
    return sum((~is_missing(column) for column in columns[1:]), 1.0 - is_missing(columns[0]))


def _sum(*columns: Floats) -> Floats:
    return np.where(_count(*columns) > 0, sum(np.where(np.isnan(column), 0.0, column) for column in columns), np.nan)


def _quiet(values: Floats) -> Floats:
    # A special missing value is a signalling NaN, which fmin and fmax would not pass over.
    return np.where(np.isnan(values), np.nan, values)


def _first_filled(*columns: Column) -> Column:
    return reduce(lambda first, second: choose(is_missing(first), second, first), columns)


def _calendar(part: Callable[[pa.Array], pa.Array]) -> Callable[[Floats], Floats]:
    def extract(days: Floats) -> Floats:
        valid = (days >= FIRST_DAY) & (days <= LAST_DAY)
        whole = np.where(valid, np.floor(days) - EPOCH_DAYS, 0).astype(np.int32)
        return numbers(part(pa.array(whole, pa.date32(), mask=~valid)))

    return extract


def _mdy(month: Floats, day: Floats, year: Floats) -> Floats:
    valid = (month >= 1) & (month < 13) & (day >= 1) & (year >= 1582) & (year < 10_000)
    months = np.where(valid, (np.floor(year) - 1970) * 12 + np.floor(month) - 1, 0).astype("M8[M]")
    first, after = (start.astype("M8[D]").astype(float) for start in (months, months + 1))
    return np.where(valid & (first + np.floor(day) <= after), first + np.floor(day) - 1 + EPOCH_DAYS, np.nan)


def _each(function: Callable[..., Any], kind: pa.DataType, *columns: pa.Array | Floats) -> pa.Array:
    """Apply a Python function; to distinct values only, when the other arguments are the same on every row."""
    arrays = [column if isinstance(column, pa.Array) else pa.array(np.ascontiguousarray(column)) for column in columns]
    if len(arrays[0]) and all(len(array.unique()) == 1 for array in arrays[1:]):
        coded, others = arrays[0].dictionary_encode(), [array[0].as_py() for array in arrays[1:]]
        return pa.array([function(value, *others) for value in coded.dictionary.to_pylist()], kind).take(coded.indices)
    return pa.array([function(*row) for row in zip(*(array.to_pylist() for array in arrays), strict=True)], kind)


def _substr(text: Text, start: Floats, length: Floats | None = None) -> Text:
    same = [column[0] for column in (start, length) if column is not None and len(column) and not np.ptp(column)]
    if len(same) == 1 + (length is not None) and 1 <= min(same) <= max(same) <= text.length:
        stop = int(same[0]) - 1 + int(same[1]) if length is not None else None
        return Text(pc.utf8_slice_codeunits(text.exact(), int(same[0]) - 1, stop), text.length, False)

    def cut(value: str, first: float, size: float = 0.0) -> str:
        if not 1 <= first <= len(value):
            return ""
        return value[int(first) - 1 : int(first) - 1 + int(size) if size >= 1 else None]

    return Text(_each(cut, pa.string(), text.exact(), start, *([] if length is None else [length])), text.length, False)


def _scan(text: Text, number: Floats, delimiters: Text | None = None) -> Text:
    def pick(value: str, count: float, between: str = DELIMITERS) -> str:
        return word(value, int(count), between or " ") if count == count else ""

    return Text(
        _each(pick, pa.string(), text.exact(), number, *([delimiters.exact()] if delimiters else [])),
        text.length,
        False,
    )


def _compress(text: Text, characters: Text | None = None) -> Text:
    def without(value: str, unwanted: str = " ") -> str:
        return value.translate(dict.fromkeys(map(ord, unwanted)))

    return Text(
        _each(without, pa.string(), text.exact(), *([characters.exact()] if characters else [])), text.length, False
    )


def _counts(values: Floats, width: int) -> bool:
    """Whole numbers that fit the width, which need no formatting one by one."""
    return bool(((values >= 0) & (values < 10.0 ** min(width, 15)) & (values % 1 == 0)).all())


def _shown(column: Column) -> pa.Array:
    if isinstance(column, Text):
        return column.exact()
    return texts(pa.array(column.copy())) if _counts(column, 12) else _each(formats.best, pa.string(), column)


def _joined(arrays: Sequence[pa.Array]) -> Text:
    return Text(pc.binary_join_element_wise(*arrays, ""), DEFAULT_LENGTH, False)


def _catx(separator: Text, *columns: Column) -> Text:
    def join(first: pa.Array, second: pa.Array) -> pa.Array:
        between = pc.if_else(pc.and_(pc.not_equal(first, ""), pc.not_equal(second, "")), separator.exact(), "")
        return pc.binary_join_element_wise(first, second, between)

    return Text(reduce(join, (pc.utf8_trim(_shown(column), " ") for column in columns)), DEFAULT_LENGTH, False)


def _same_length(change: Callable[[pa.Array], pa.Array]) -> Callable[[Text], Text]:
    return lambda text: Text(change(text.values), text.length, text.padded)


def _trim(text: Text) -> Text:
    return Text(pc.if_else(pc.equal(text.trimmed(), ""), " ", text.trimmed()), text.length, False)


def _left(text: Text) -> Text:
    if text.padded:
        return Text(pc.utf8_ltrim(text.values, " "), text.length)
    return Text(_each(lambda value: value.lstrip(" ").ljust(len(value)), pa.string(), text.values), text.length, False)


def _wide(text: Column) -> Text:
    assert isinstance(text, Text)
    return Text(text.trimmed(), DEFAULT_LENGTH)


def _if(condition: Floats, true: Column, false: Column, unknown: Column | None = None) -> Column:
    result = choose(truth(condition), true, false)
    return result if unknown is None else choose(np.isnan(condition), unknown, result)


def _replace(text: Text, old: Text, new: Text) -> Text:
    return Text(_each(str.replace, pa.string(), text.exact(), old.exact(), new.exact()), DEFAULT_LENGTH, False)


def put(column: Column, format: str) -> Text:
    name, width, decimals = split_format(format)
    if isinstance(column, Text) and name in ("$", "$CHAR") and width <= 32_767:
        width = width or column.length
        return Text(pc.utf8_rtrim(pc.utf8_slice_codeunits(column.values, 0, width), " "), width)
    if isinstance(column, Text) or name not in ("", "F", "Z", "BEST") or not decimals < (width or 12) <= 32:
        raise unsupported(f"PUT(…, {format.upper()})")
    width = width or (1 if name == "Z" else 12)
    if not decimals and _counts(column, width):
        return Text(pc.utf8_lpad(texts(pa.array(column.copy())), width, "0" if name == "Z" else " "), width)

    def write(value: float) -> str:
        return (
            formats.best(value, width).rjust(width)
            if name == "BEST"
            else formats.fixed(value, width, decimals, name == "Z")
        )

    return Text(_each(write, pa.string(), column), width)


def read(column: Column, informat: str) -> Floats:
    """INPUT with w.d or BESTw. As in SAS, d applies only to a value without a point."""
    name, width, decimals = split_format(informat.lstrip("? "))
    if not isinstance(column, Text) or name not in ("", "F", "BEST") or decimals > 31:
        raise unsupported(f"INPUT(…, {informat.upper()})")

    def convert(value: str) -> float:
        value = value[: width or 12].strip()
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value, re.ASCII):
            return np.nan
        return float(value) / (1 if "." in value else 10**decimals)

    return numbers(_each(convert, pa.float64(), column.values))


# Arguments are n (number), t (text) or a (any); capitals are optional, and + repeats the last.
FUNCTIONS: dict[str, tuple[str, Callable[..., Column]]] = {
    "ABS": ("n", np.abs),
    "SQRT": ("n", np.sqrt),
    "EXP": ("n", np.exp),
    "LOG": ("n", np.log),
    "LOG2": ("n", np.log2),
    "LOG10": ("n", np.log10),
    "SIGN": ("n", np.sign),
    "INT": ("n", lambda values: np.trunc(_fuzzed(values))),
    "FLOOR": ("n", lambda values: np.floor(_fuzzed(values))),
    "CEIL": ("n", lambda values: np.ceil(_fuzzed(values))),
    "ROUND": ("nN", _round),
    "MOD": ("nn", _mod),
    "MIN": ("n+", lambda *columns: reduce(np.fmin, map(_quiet, columns))),
    "MAX": ("n+", lambda *columns: reduce(np.fmax, map(_quiet, columns))),
    "SUM": ("n+", _sum),
    "MEAN": ("n+", lambda *columns: _sum(*columns) / _count(*columns)),
    "N": ("n+", _count),
    "NMISS": ("n+", lambda *columns: len(columns) - _count(*columns)),
    "CMISS": ("a+", lambda *columns: len(columns) - _count(*columns)),
    "MISSING": ("a", lambda column: 1.0 * is_missing(column)),
    "COALESCE": ("n+", _first_filled),
    "IFN": ("nnnN", _if),
    "YEAR": ("n", _calendar(pc.year)),
    "MONTH": ("n", _calendar(pc.month)),
    "DAY": ("n", _calendar(pc.day)),
    "MDY": ("nnn", _mdy),
    "UPCASE": ("t", _same_length(pc.utf8_upper)),
    "LOWCASE": ("t", _same_length(pc.utf8_lower)),
    "LEFT": ("t", _left),
    "TRIM": ("t", _trim),
    "TRIMN": ("t", lambda text: Text(text.trimmed(), text.length, False)),
    "STRIP": ("t", lambda text: Text(pc.utf8_trim(text.values, " "), text.length, False)),
    "LENGTH": ("t", lambda text: np.maximum(numbers(pc.utf8_length(text.trimmed())), 1)),
    "LENGTHN": ("t", lambda text: numbers(pc.utf8_length(text.trimmed()))),
    "SUBSTR": ("tnN", _substr),
    "SCAN": ("tnT", _scan),
    "COMPRESS": ("tT", _compress),
    "INDEX": ("tt", lambda text, part: numbers(_each(str.find, pa.int64(), text.exact(), part.exact())) + 1),
    "TRANWRD": ("ttt", _replace),
    "CAT": ("a+", lambda *columns: _joined([_shown(column) for column in columns])),
    "CATT": ("a+", lambda *columns: _joined([pc.utf8_rtrim(_shown(column), " ") for column in columns])),
    "CATS": ("a+", lambda *columns: _joined([pc.utf8_trim(_shown(column), " ") for column in columns])),
    "CATX": ("ta+", _catx),
    "COALESCEC": ("t+", lambda *columns: _wide(_first_filled(*columns))),
    "IFC": ("nttT", lambda *columns: _wide(_if(*columns))),
}
FORMATTING: dict[str, Callable[[Column, str], Column]] = {"PUT": put, "INPUT": read}
