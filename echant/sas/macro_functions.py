"""The macro language's arithmetic and text functions."""

import math
import operator
import re
from collections.abc import Callable
from typing import Any

from lark import Token, Tree, UnexpectedInput

from echant.errors import EchantError, refusal
from echant.sas.formats import best
from echant.sas.syntax import Node, check_depth, parser
from echant.sas.text import mask, unmask

Value = int | float | str
DELIMITERS = " !$%&()*+,-./;<^|"
LARGEST = 2**63
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    spelling: test
    for spellings, test in {
        "= eq": operator.eq,
        "^= ~= ¬= ne": operator.ne,
        "< lt": operator.lt,
        "> gt": operator.gt,
        "<= =< le": operator.le,
        ">= => ge": operator.ge,
    }.items()
    for spelling in spellings.split()
}


class _Evaluation:
    """%EVAL knows only integers, and truncates a quotient; anything else is text, which it can only compare."""

    def __init__(self, real: bool) -> None:
        self.real = real

    def number(self, node: Node) -> int | float:
        if isinstance(value := self.value(node), str):
            raise ArithmeticError
        return value

    def value(self, node: Node) -> Value:
        assert isinstance(node, Tree)
        parts = node.children
        if node.data == "operand":
            text = unmask(" ".join(map(str, parts))).strip()
            if re.fullmatch(r"[0-9]{1,18}", text):
                return int(text)
            return (
                float(text)
                if self.real and re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text)
                else text
            )
        if node.data in ("start", "side"):
            return self.value(parts[0]) if parts else ""
        if isinstance(parts[0], Token):
            operand = self.number(parts[1])
            return operand if parts[0] == "+" else -operand if parts[0] == "-" else int(not operand)
        result = self.value(parts[0])
        for sign, right in zip(parts[1::2], parts[2::2], strict=True):
            result = self._apply(str(sign).lower(), result, self.value(right))
        return result

    def _apply(self, sign: str, left: Value, right: Value) -> Value:
        if sign in COMPARISONS:
            textual = isinstance(left, str) or isinstance(right, str)
            return int(COMPARISONS[sign](str(left), str(right)) if textual else COMPARISONS[sign](left, right))
        if isinstance(left, str) or isinstance(right, str):
            raise ArithmeticError
        if sign in ("or", "|", "and", "&"):
            return int(bool(left or right) if sign in ("or", "|") else bool(left and right))
        if sign == "/" and not self.real:
            return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
        operations = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": math.pow}
        result = operations[sign](left, right)
        if not abs(result) < (math.inf if self.real else LARGEST):
            raise ArithmeticError
        return float(result) if self.real else int(result)


def evaluate(text: str, real: bool = False) -> int | float:
    try:
        tree = parser("macro").parse(text)
        check_depth(tree, None)
        return _Evaluation(real).number(tree)
    except EchantError:
        raise
    except (UnexpectedInput, ArithmeticError, ValueError):
        raise refusal("eval_failed", text=unmask(text).strip()[:80]) from None


def _sysevalf(text: str, conversion: str = "") -> str:
    value = evaluate(text, real=True)
    if conversion and abs(value - round(value)) < 1e-12:
        value = round(value)
    conversions: dict[str, Callable[[float], float]] = {"": float, "boolean": bool, "integer": int, "int": int}
    conversions |= {"ceil": math.ceil, "floor": math.floor}
    if conversion.lower() not in conversions:
        raise refusal("bad_choice", value=conversion, choices=["BOOLEAN", "INTEGER", "CEIL", "FLOOR"])
    return best(float(conversions[conversion.lower()](value)), 16)


def word(text: str, number: int, delimiters: str) -> str:
    """Counted from the end if `number` is negative."""
    found = re.findall(f"[^{re.escape(delimiters)}]+", text)
    return found[number - (number > 0)] if 0 < abs(number) <= len(found) else ""


def _scan(text: str, number: str, delimiters: str = "") -> str:
    return word(unmask(text), int(evaluate(number)), unmask(delimiters) or DELIMITERS + "\n\t")


def _substr(text: str, start: str, length: str = "") -> str:
    first = max(int(evaluate(start)) - 1, 0)
    return unmask(text)[first : first + max(int(evaluate(length)), 0) if length else None]


FUNCTIONS: dict[str, tuple[int, int, Callable[..., str]]] = {
    "eval": (1, 1, lambda text: str(evaluate(text))),
    "sysevalf": (1, 2, _sysevalf),
    "scan": (2, 3, _scan),
    "substr": (2, 3, _substr),
    "upcase": (1, 1, lambda text: unmask(text).upper()),
    "lowcase": (1, 1, lambda text: unmask(text).lower()),
    "length": (1, 1, lambda text: str(len(text))),
    "quote": (1, 1, mask),
    "bquote": (1, 1, mask),
}
