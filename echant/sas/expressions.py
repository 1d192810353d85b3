"""Evaluate an expression on whole columns, by SAS's rules."""

import re
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc
from lark import Token, Tree

from echant.errors import refusal
from echant.jit import Floats
from echant.sas.columns import Column, Data, Text, constant, is_missing, sortable
from echant.sas.formats import dated
from echant.sas.functions import FORMATTING, FUNCTIONS, truth
from echant.sas.macro_functions import COMPARISONS
from echant.sas.syntax import Node, name_of, tokens, unsupported
from echant.sas.text import unquote
from echant.tables.names import numbered
from echant.tables.values import special_missing

ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
LONGEST_TEXT = 32_767


def compare(sign: str, left: Column, right: Column) -> np.ndarray:
    """Text is compared after padding with blanks; with a colon, after cutting to the shorter."""
    test = COMPARISONS[sign.lower().rstrip(":")]
    if isinstance(left, Text) and isinstance(right, Text):
        if sign.endswith(":"):
            first, second = (side.exact().to_pylist() for side in (left, right))
            return np.array([test(a[: len(b)], b[: len(a)]) for a, b in zip(first, second, strict=True)], bool)
        first, second = left.trimmed(), right.trimmed()
        order = pc.subtract(pc.greater(first, second).cast("int8"), pc.less(first, second).cast("int8"))
        return test(order.to_numpy(), 0)
    if isinstance(left, Text) or isinstance(right, Text):
        raise refusal("mixed_types")
    return test(sortable(left), sortable(right))


class Evaluator:
    """`lookup` gives a variable's column. `invalid` counts, among the `active` rows, results such as 1/0."""

    def __init__(self, data: Data, lookup: Callable[[str], Column] | None = None) -> None:
        self.data, self.where = data, lookup is None
        self.lookup = lookup or (lambda name: data.columns[data.find([name])[0]])
        self.active: np.ndarray | bool = True
        self.invalid = 0

    def value(self, node: Node) -> Column:
        if isinstance(node, Tree):
            with np.errstate(all="ignore"):
                result = getattr(self, f"_{node.data}")(*node.children)
            return result if isinstance(result, Text) else result.astype(float, copy=False)
        if node.type == "NAME":
            return self.lookup(name_of(node))
        if node.type == "FORMAT_ARGUMENT":
            raise refusal("sas_syntax", near=str(node))
        if node.type == "MISSING":
            return np.broadcast_to(special_missing(np.array([ord(node[-1].upper())])), self.data.rows)
        literal = unquote(node) if node.type == "STRING" else dated(node) if node.type == "DATED" else float(node)
        if literal == np.inf:
            raise refusal("not_a_number", value=str(node))
        return constant(literal, self.data.rows)

    def number(self, node: Node) -> Floats:
        if isinstance(column := self.value(node), Text):
            raise refusal("mixed_types")
        return column

    def text(self, node: Node) -> Text:
        if not isinstance(column := self.value(node), Text):
            raise refusal("mixed_types")
        return column

    def test(self, node: Node) -> np.ndarray:
        column = self.value(node)
        if isinstance(column, Text) and not self.where:
            raise refusal("mixed_types")
        return ~is_missing(column) if isinstance(column, Text) else truth(column)

    def _settled(self, result: Floats, operands: Sequence[Floats]) -> Floats:
        """A missing operand or an impossible operation gives the plain missing value."""
        wrong = ~np.isfinite(result)
        if not wrong.any():
            return result
        self.invalid += int((reduce(lambda left, one: left & ~np.isnan(one), operands, wrong) & self.active).sum())
        return np.where(wrong, np.nan, result)

    def _expression(self, inner: Node) -> Column:
        return self.value(inner)

    _bracket = _expression

    def _either(self, *parts: Node) -> np.ndarray:
        return reduce(np.logical_or, map(self.test, parts))

    def _both(self, *parts: Node) -> np.ndarray:
        return reduce(np.logical_and, map(self.test, parts))

    def _negation(self, _: Token, operand: Node) -> np.ndarray:
        return ~self.test(operand)

    def _left_side(self, node: Node) -> Column:
        if self.where and isinstance(node, Tree) and node.data == "negation":
            raise refusal("where_not")
        return self.value(node)

    def _comparison(self, *parts: Node) -> np.ndarray:
        """`a < b < c` is `a < b and b < c`."""
        sides = [self._left_side(parts[0]), *map(self.value, parts[2::2])]
        tests = (compare(str(sign), *pair) for sign, pair in zip(parts[1::2], pairwise(sides), strict=True))
        return reduce(np.logical_and, tests)

    def _membership(self, subject: Node, keyword: Token, *members: Tree) -> np.ndarray:
        column, found = self._left_side(subject), np.zeros(self.data.rows, bool)
        for member in members:
            parts = tokens(member)
            if tokens(member, "COLON"):
                low, high = map(float, "".join(parts).split(":"))
                values = self.number(subject)
                found |= (values >= low) & (values <= high) & (values % 1 == 0)
            else:
                literal = self.value(parts[-1].update(value="".join(parts)))
                found |= compare("=:" if keyword.endswith(":") else "=", column, literal)
        return found ^ (not keyword.lower().startswith("in"))

    def _only_in_where(self, keyword: Token) -> bool:
        """Return whether the operator is negated."""
        if not self.where:
            raise refusal("where_only", word=keyword.upper())
        return "not" in keyword.lower()

    def _between(self, subject: Node, keyword: Token, first: Node, second: Node) -> np.ndarray:
        column, low, high = self._left_side(subject), self.value(first), self.value(second)
        rising = compare("<=", low, column) & compare("<=", column, high)
        return (rising | (compare("<=", high, column) & compare("<=", column, low))) ^ self._only_in_where(keyword)

    def _is_missing(self, subject: Node, keyword: Token) -> np.ndarray:
        return is_missing(self._left_side(subject)) ^ self._only_in_where(keyword)

    def _matches(self, subject: Node, keyword: Token, pattern: Node) -> np.ndarray:
        self._left_side(subject)
        if not isinstance(pattern, Token) or pattern.type != "STRING":
            raise unsupported(f"{keyword.upper()} (…)")
        text, literal = self.text(subject), unquote(pattern)
        if "like" in keyword.lower():
            found = pc.match_like(text.trimmed(), literal.replace("\\", "\\\\"))
        else:
            found = pc.match_substring(text.exact(), literal)
        return found.to_numpy(zero_copy_only=False) ^ self._only_in_where(keyword)

    def _joined(self, *parts: Node) -> Text:
        texts = [self.text(part) for part in parts]
        values = pc.binary_join_element_wise(*(text.exact() for text in texts), "")
        return Text(values, min(sum(text.length for text in texts), LONGEST_TEXT), False)

    def _sum(self, *parts: Node) -> Floats:
        result = self.number(parts[0])
        for sign, part in zip(parts[1::2], parts[2::2], strict=True):
            right = self.number(part)
            result = self._settled(ARITHMETIC[str(sign)](result, right), (result, right))
        return result

    _product = _sum

    def _signed(self, sign: Token, operand: Node) -> Floats:
        values = self.number(operand)
        return self._settled(0.0 - values if sign == "-" else values, (values,))

    def _power(self, first: Node, sign: Token, second: Node) -> Floats:
        left, right = self.number(first), self.number(second)
        if sign == "**":
            return self._settled(np.where(np.isnan(left) | np.isnan(right), np.nan, left**right), (left, right))
        # Unlike the functions, the operators take a missing value as the smallest.
        return np.where(compare("<=" if sign.lower() in ("><", "min") else ">=", left, right), left, right)

    def _listed(self, argument: Node) -> list[Column]:
        if not isinstance(argument, Tree) or argument.data != "of":
            return [self.value(argument)]
        columns = []
        for item in map(name_of, argument.children):
            names = numbered(item) or (
                [item] if re.fullmatch(r"(?!_(all|numeric|character)_$)\w+", item, re.I) else None
            )
            columns += [self.lookup(name) for name in names or self.data.find([item])]
        return columns

    def _call(self, function: Token, *arguments: Node) -> Column:
        name = function.upper()
        if name in FORMATTING:
            if len(arguments) != 2 or not isinstance(arguments[1], Token) or "." not in arguments[1]:
                raise refusal("argument_count", name=name, least=2, most=2)
            column = self.value(arguments[0])
            result = FORMATTING[name](column, str(arguments[1]))
            blank = np.where(is_missing(column), np.nan, 0.0)
            return result if isinstance(result, Text) or "?" in arguments[1] else self._settled(result, [blank])
        if name not in FUNCTIONS:
            raise unsupported(f"{name}()")
        signature, compute = FUNCTIONS[name]
        columns = [column for argument in arguments for column in self._listed(argument)]
        kinds = signature.replace("+", signature[-2:-1] * max(0, len(columns) - len(signature) + 1))
        least = sum(map(str.islower, signature))
        if not least <= len(columns) <= len(kinds):
            raise refusal("argument_count", name=name, least=least, most="…" if "+" in signature else len(kinds))
        if any(
            kind in ("nN" if isinstance(column, Text) else "tT") for kind, column in zip(kinds, columns, strict=False)
        ):
            raise refusal("mixed_types")
        result = compute(*columns)
        if isinstance(result, Text) or name in ("IFN", "COALESCE"):
            return result
        return self._settled(result, [column for column in columns if not isinstance(column, Text)])
