"""Cut a program into plain text and macro constructs.

This stage is a scanner and not a grammar: what a quote or a star means depends on what came before it.
"""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Literal

from echant import limits
from echant.errors import EchantError, Place, refusal
from echant.sas.text import STRING, mask

Kind = Literal["text", "reference", "call", "define", "if", "do", "let", "put", "global", "local", "include", "quote"]
NAME = r"[A-Za-z_]\w*"
CLOSERS = ("then", "else", "end", "mend", "to", "by", "while", "until")
SIMPLE: dict[str, Kind] = {"let": "let", "put": "put", "global": "global", "local": "local"}
SIMPLE |= {"include": "include", "inc": "include"}
# Macro statements outside the subset, which run to a semicolon.
OTHER_STATEMENTS = ("goto", "return", "abort", "sysexec", "symdel", "syscall", "window", "display", "input", "copy")
_FLAGS = re.IGNORECASE | re.DOTALL | re.ASCII
_WORD = re.compile(rf"%({NAME})", _FLAGS)
_REFERENCE = re.compile(r"&+[A-Za-z_](?:\w|&+(?=[A-Za-z_]))*\.*", _FLAGS)
_PLAIN = re.compile(r"[^\s'\"&%;()/*]+|[^\S\n]*\n?", _FLAGS)
_BLANK = re.compile(r"(?:\s+|/\*.*?\*/|%\*[^;]*;)*+", _FLAGS)
_TITLE = re.compile(rf"(?:title|footnote)\d*\b(?!\s*=)(?:{STRING}|[^;'\"])*+;", _FLAGS)
_LINES = re.compile(r"(?:datalines|cards|lines)4\s*;.*?(?:;;;;|\Z)|(?:datalines|cards|lines)\s*;[^;]*", _FLAGS)
_DEFINITIONS = re.compile(r"/\*.*?\*/|%\*[^;]*;|%(macro|mend)\b", _FLAGS)
_SINGLE = re.compile(r"'(?:[^']|'')*+'")


@dataclass
class Node:
    """`parts` are a construct's pieces by role. A definition keeps its body as `span`, to be scanned when called."""

    kind: Kind
    line: int
    text: str = ""
    parts: dict[str, list["Node"]] = field(default_factory=dict)
    span: tuple[int, int] = (0, 0)
    lenient: bool = False  # SAS would leave this & or % as it is, with a warning.


class Scanner:
    def __init__(self, file: str, text: str, span: tuple[int, int] | None = None) -> None:
        self.file, self.source = file, text
        self.at, end = span or (0, len(text))
        self.text = text[:end]
        self.newlines = [found.start() for found in re.finditer("\n", self.text)]
        self.fresh, self.depth = True, 0  # `fresh`: at the start of a SAS statement.

    @property
    def line(self) -> int:
        return bisect_right(self.newlines, self.at - 1) + 1

    def _fail(self, code: str, line: int, **facts: object) -> EchantError:
        return refusal(code, place=Place(self.file, line), **facts)

    def _take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        found = (re.compile(pattern, _FLAGS) if isinstance(pattern, str) else pattern).match(self.text, self.at)
        if found:
            self.at = found.end()
        return found

    def program(self) -> list[Node]:
        return self._until((), "", code=True)[0]

    def _until(
        self, stops: tuple[str, ...], opener: str, code: bool = False, hide: bool = False
    ) -> tuple[list[Node], str]:
        """Scan up to one of `stops`, and take it. `code` is SAS text, where statements and their comments count."""
        nodes: list[Node] = []
        first, brackets = self.line, 0
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self._fail("too_deep", first, limit=limits.NESTING)
        while self.at < len(self.text):
            line, character = self.line, self.text[self.at]
            word = _WORD.match(self.text, self.at)
            stop = word[1].lower() if word else character if character in ';)"' else ""
            if stop in stops and not (stop == ")" and brackets):
                self.at, self.depth = word.end() if word else self.at + 1, self.depth - 1
                return nodes, stop
            quoted = '"' in stops
            if not quoted and self._comment(code, line):
                nodes.append(Node("text", line, " "))
            elif hide and (escaped := self._take(r"%(['\"()%])")):
                nodes.append(Node("text", line, mask(escaped[1])))
            elif word and not (quoted and word[1].lower() in (*CLOSERS, *SIMPLE, "if", "do", "macro")):
                self.at = word.end()
                nodes.append(self._construct(word[1].lower(), line, code, quoted))
            elif found := self._take(_REFERENCE):
                glued = bool(re.match(r"[\w)]", self.text[max(found.start() - 1, 0)])) and code
                nodes.append(Node("reference", line, found[0], lenient=quoted or glued))
                self.fresh &= not code
            else:
                brackets += (character == "(") - (character == ")")
                nodes += self._literal(line, code, quoted, hide)
        if stops:
            raise self._fail(
                "never_closed", first, opener=opener, closer=stops[0] if len(stops[0]) == 1 else f"%{stops[0].upper()}"
            )
        return nodes, ""

    def _comment(self, code: bool, line: int) -> bool:
        for opener, closer in (("/*", "*/"), ("%*", ";"), *([("*", ";")] if code and self.fresh else [])):
            if self.text.startswith(opener, self.at):
                if (end := self.text.find(closer, self.at + len(opener))) < 0:
                    raise self._fail("never_closed", line, opener=opener, closer=closer)
                self.at = end + len(closer)
                return True
        return bool(code and self.fresh and self._take(r"comment\s+(?!=)[^;]*;"))

    def _literal(self, line: int, code: bool, quoted: bool, hide: bool) -> list[Node]:
        character = self.text[self.at]
        if code and self.fresh:
            # Titles have no effect, and data lines are refused: neither needs its quotes or macros to make sense.
            if self._take(_TITLE):
                return [Node("text", line, "title;")]
            if self._take(_LINES):
                return [Node("text", line, "datalines;")]
        if character == '"':
            self.at += 1
            nodes = [Node("text", line, '"'), *self._until(('"',), '"')[0], Node("text", line, '"')]
        elif character == "'" and not quoted:
            if not (found := self._take(_SINGLE)):
                raise self._fail("never_closed", line, opener="'", closer="'")
            nodes = [Node("text", line, found[0])]
        else:
            found = self._take(_PLAIN)
            text = found[0] if found and found[0] else character
            self.at += not (found and found[0])
            nodes = [Node("text", line, mask(text) if hide else text)]
        if code and not character.isspace():
            self.fresh = character == ";"
        return nodes

    def _construct(self, word: str, line: int, code: bool, quoted: bool) -> Node:
        opener = f"%{word.upper()}"
        if word in CLOSERS:
            raise self._fail("stray", line, word=opener)
        if word in SIMPLE:
            return Node(SIMPLE[word], line, parts={"text": self._until((";",), opener)[0]})
        if word == "macro":
            return self._definition(line)
        if word == "if":
            parts = {"condition": self._until(("then",), opener)[0], "then": self._action(code)}
            after = self.at
            if self._take(_BLANK) and self._take(r"%else\b"):
                parts["else"] = self._action(code)
            else:
                self.at = after
            return Node("if", line, parts=parts)
        if word == "do":
            return self._loop(line, code)
        if word in ("str", "nrstr") and self._take(r"\s*\("):
            start = self.at
            inside = self._until((")",), opener, hide=True)[0]
            if word == "nrstr":
                inside = [Node("text", line, mask(re.sub(r"%(['\"()%])", r"\1", self.text[start : self.at - 1])))]
            return Node("quote", line, parts={"text": inside})
        if word in OTHER_STATEMENTS:
            self._until((";",), opener)
            return Node("call", line, word)
        after = self.at
        if not quoted:
            self._take(_BLANK)
        if self._take(r"\("):
            return Node("call", line, word, {"arguments": self._until((")",), opener + "(")[0]}, lenient=quoted)
        self.at = after
        return Node("call", line, word, lenient=quoted)

    def _action(self, code: bool) -> list[Node]:
        """What follows %THEN or %ELSE: one macro statement, or text up to a semicolon, which is not part of it."""
        self._take(_BLANK)
        line, word = self.line, _WORD.match(self.text, self.at)
        if word and word[1].lower() in (*SIMPLE, *OTHER_STATEMENTS, "if", "do"):
            self.at, self.depth = word.end(), self.depth + 1
            node = self._construct(word[1].lower(), line, code, False)
            self.depth -= 1
            return [node]
        return self._until((";",), "%THEN")[0]

    def _loop(self, line: int, code: bool) -> Node:
        parts: dict[str, list[Node]] = {}
        parts["start"], stop = self._until((";", "to", "while", "until"), "%DO")
        while stop != ";":
            role = stop
            parts[role], stop = self._until((";", "by") if role == "to" else (";",), "%DO")
        parts["body"] = self._until(("end",), "%DO", code=code)[0]
        self._take(r"\s*;")
        return Node("do", line, parts=parts)

    def _definition(self, line: int) -> Node:
        self._take(_BLANK)
        if not (name := self._take(NAME)):
            raise self._fail("macro_syntax", line, word="%MACRO")
        self._take(_BLANK)
        parts = {"parameters": self._until((")",), "%MACRO(")[0]} if self._take(r"\(") else {}
        parts["options"] = self._until((";",), "%MACRO")[0]
        start, depth = self.at, 1
        for found in _DEFINITIONS.finditer(self.text, self.at):
            depth += {"macro": 1, "mend": -1}.get((found[1] or "").lower(), 0)
            if not depth:
                self.at = found.end()
                self._take(r"[^\S\n]*\w*\s*;")
                return Node("define", line, name[0].lower(), parts, (start, found.start()))
        raise self._fail("never_closed", line, opener=f"%MACRO {name[0]}", closer="%MEND")
