"""Parse single statements with the Lark grammars."""

import re
from functools import cache
from importlib.resources import files

from lark import Lark, Token, Tree, UnexpectedInput

from echant import limits
from echant.errors import EchantError, Place, refusal
from echant.sas.text import Statement, without_strings

Node = Tree | Token
STARTS = "expression assignment condition selector when names by renames lengths labels formats libname tables"
STARTS += " procedure options output"
# What to do instead, for the constructs that sampling programs most often use.
ADVICE = {
    "rows": r"RETAIN|LAG\d*\(\)|DIF\d*\(\)|FIRST\.|LAST\.|x \+ y;",
    "loops": r"ARRAY|DO \w+",
    "random": r"(RANUNI|RANNOR|RAND|UNIFORM|NORMAL)\(\)|CALL STREAMINIT|PROC SURVEYSELECT",
    "values": r"CALL SYMPUTX?|%SYSFUNC|%QSYSFUNC|SYMGETN?\(\)",
    "display": r"PROC (PRINT|FREQ|CONTENTS|TABULATE|REPORT|UNIVARIATE|G?PLOT|SGPLOT)|PUT",
}


def unsupported(construct: str, place: Place | None = None) -> EchantError:
    topic = next((f"_{topic}" for topic, pattern in ADVICE.items() if re.fullmatch(pattern, construct)), "")
    return refusal(f"unsupported{topic}", construct=construct, place=place)


@cache
def parser(name: str) -> Lark:
    grammar = (files("echant.sas") / f"{name}.lark").read_text(encoding="utf-8")
    return Lark(
        grammar, parser="lalr", start=STARTS.split() if name == "grammar" else "start", maybe_placeholders=False
    )


def check_depth(tree: Tree, place: Place | None) -> None:
    level: list[Node] = [tree]
    for _ in range(2 * limits.NESTING):
        level = [child for node in level if isinstance(node, Tree) for child in node.children]
        if not level:
            return
    raise refusal("too_deep", limit=limits.NESTING, place=place)


def as_where(text: str) -> str:
    """In WHERE, `<>` means "not equal" and not "the larger"."""
    characters = list(text)
    for found in re.finditer("<>", without_strings(text)):
        characters[found.start() : found.end()] = "^="
    return "".join(characters)


def parse(statement: Statement, start: str, where: bool = False) -> Tree:
    try:
        tree = parser("grammar").parse(as_where(statement.text) if where else statement.text, start=start)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        at = len(statement.text) if ended else error.pos_in_stream or 0
        near = " ".join(f"{statement.text[max(0, at - 30) : at]} ▸{statement.text[at : at + 30]}".split())
        raise refusal("sas_syntax", near=near, place=statement.place(max(0, at - ended))) from None
    check_depth(tree, statement.place())
    return tree


def subtrees(tree: Tree, name: str | None = None) -> list[Tree]:
    return [child for child in tree.children if isinstance(child, Tree) and name in (None, child.data)]


def tokens(tree: Tree, kind: str | None = None) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token) and kind in (None, child.type)]


def key_of(token: Node) -> str:
    return str(token).rstrip("= \t\n").upper()


def name_of(token: Node | str) -> str:
    """A name, a list item, or a name literal such as 'n° 1'n."""
    text = str(token)
    return text[1:-2] if text[0] in "'\"" else re.sub(r"\s", "", text)
