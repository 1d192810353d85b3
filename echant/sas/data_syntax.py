"""Compile a DATA step's statements into a tree of actions, listing all that is outside the subset."""

import re
from dataclasses import dataclass, field

from lark import Tree

from echant import limits
from echant.errors import Place, Problems, refusal
from echant.sas.functions import FORMATTING, FUNCTIONS
from echant.sas.syntax import Node, name_of, parse, tokens, unsupported
from echant.sas.table_options import Reference, by_list, pairs, table_list
from echant.sas.text import Statement, without_strings

DECLARATIONS = {"LENGTH": "lengths", "LABEL": "labels", "FORMAT": "formats"}
EXPRESSIONS = ("=", "IF", "ELSE", "WHERE", "WHEN", "OTHERWISE", "SELECT")
OPERATORS = {"IN", "NOT", "AND", "OR", "EQ", "NE", "LT", "GT", "LE", "GE", "IF", "THEN", "ELSE", "SELECT", "WHEN", "OF"}
OPERATORS |= {"WHERE", "BETWEEN", "OTHERWISE", "WHILE", "UNTIL", "MIN", "MAX", "NOTIN"}


@dataclass
class Action:
    """`kind` is its keyword. A choice has `branches` of (conditions, actions); no condition means "otherwise"."""

    kind: str
    place: Place
    tree: Node | None = None
    names: list[str] = field(default_factory=list)
    branches: list[tuple[list[Node], list["Action"]]] = field(default_factory=list)


@dataclass
class Program:
    outputs: list[Reference] = field(default_factory=list)
    inputs: list[Reference] = field(default_factory=list)
    merges: bool = False
    by: list[tuple[str, bool]] = field(default_factory=list)
    where: list[Node] = field(default_factory=list)
    keep: list[tuple[str, Place]] = field(default_factory=list)
    drop: list[tuple[str, Place]] = field(default_factory=list)
    renames: list[tuple[str, str]] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    explicit_output: bool = False


class Compiler:
    def __init__(self, statements: list[Statement], problems: Problems) -> None:
        self.waiting, self.problems = statements[:0:-1], problems
        self.program, self.arrays, self.depth, self.executed = Program(), set[str](), 0, False
        with problems.gathering(place=statements[0].place()):
            self.program.outputs = table_list(statements[0].body, written=True)
            if not self.program.outputs:
                raise unsupported("DATA;")
            # As SAS does by default: the tables that follow would be written instead of read.
            for output in self.program.outputs:
                if output.name.upper() in ("SET", "MERGE", "UPDATE", "RETAIN"):
                    raise refusal("semicolon_missing", word=output.name.upper())
        for statement in statements[1:]:
            self._scan(statement)
        self.program.actions = self._block(None)
        if self.program.merges and not self.program.by:
            problems += unsupported("MERGE without BY", self.program.inputs[0].place).problems

    def _scan(self, statement: Statement) -> None:
        """Find constructs by their look, so that a statement with several shows them all."""
        text = without_strings(statement.text)
        if statement.keyword == "ARRAY":
            self.arrays.update(re.findall(r"\w+", text.upper())[1:2])
        for found in re.finditer(r"\b(first|last)\s*\.\s*[^\W\d]|\b([^\W\d]\w*)\s*\(", text, re.IGNORECASE):
            name = (found[2] or "").upper()
            in_expression = statement.keyword in (*EXPRESSIONS, *self.arrays)
            if not in_expression or re.search(
                r"\b(call|set|merge)\b[\w\s.]*$", text[max(0, found.start() - 80) : found.start()], re.I
            ):
                continue
            if found[1] or not (name in FUNCTIONS or name in FORMATTING or name in OPERATORS or name in self.arrays):
                construct = f"{found[1].upper()}." if found[1] else f"{name}()"
                self.problems += unsupported(construct, statement.place(found.start())).problems

    def _next_is(self, keyword: str) -> bool:
        return bool(self.waiting) and self.waiting[-1].keyword == keyword

    def _block(self, opener: Statement | None) -> list[Action]:
        actions: list[Action] = []
        while self.waiting:
            if opener and self._next_is("END"):
                self.waiting.pop()
                return actions
            actions += self._statement(self.waiting.pop())
        if opener:
            self.problems.add("never_closed", opener=opener.keyword, closer="END", place=opener.place())
        return actions

    def _statement(self, statement: Statement, nested: bool = False) -> list[Action]:
        if self.depth > limits.NESTING:
            self.waiting.clear()
            self.problems.add("too_deep", limit=limits.NESTING, place=statement.place())
            return []
        self.depth += nested or statement.keyword in ("DO", "SELECT")
        actions: list[Action] = []
        with self.problems.gathering(place=statement.place()):
            actions = self._compile(statement, nested) if statement.text else []
        self.depth -= nested or statement.keyword in ("DO", "SELECT")
        self.executed |= any(action.kind not in (*DECLARATIONS, "SET") for action in actions)
        return actions

    def _parse(self, statement: Statement, start: str, where: bool = False) -> Tree:
        """A statement with an array or FIRST. is already reported: its syntax error would only repeat that."""
        text = without_strings(statement.text)
        known = re.search(r"\b(first|last)\s*\.", text, re.I) or self.arrays & set(re.findall(r"\w+", text.upper()))
        then = re.search(r"\bthen\b.*", text, re.I | re.S) if start == "condition" else None
        if known:
            stand_in = "1".ljust(then.start()) + statement.text[then.start() :] if then else "1"
            text = {"condition": stand_in, "assignment": "_=1", "when": "(1)", "selector": ""}.get(start, "1")
            statement = Statement(text, statement.source, statement.offset)
        return parse(statement, start, where)

    def _compile(self, statement: Statement, nested: bool) -> list[Action]:
        keyword, place, body, program = statement.keyword, statement.place(), statement.body, self.program
        if keyword == "=":
            name, tree = self._parse(statement, "assignment").children
            return [Action("=", place, tree, [name_of(name)])]
        if keyword == "IF":
            return [self._if(statement)]
        if keyword == "SELECT":
            return [self._select(statement)]
        if keyword == "DO":
            if body.text:
                kind = body.keyword if body.keyword in ("WHILE", "UNTIL", "OVER") else "loop"
                self.problems += unsupported(f"DO {kind}", place).problems
            return self._block(statement)
        if keyword in ("OUTPUT", "DELETE") and not (keyword == "DELETE" and body.text):
            program.explicit_output |= keyword == "OUTPUT"
            return [Action(keyword, place, names=[self._written(one.name) for one in table_list(body)])]
        if keyword in DECLARATIONS:
            return [Action(keyword, place, parse(body, DECLARATIONS[keyword]))]
        if keyword in ("SET", "MERGE"):
            if nested or self.depth or program.inputs or self.executed:
                late = "second" if program.inputs else "conditional" if nested or self.depth else "late"
                raise unsupported(f"{late} {keyword}")
            program.inputs, program.merges = table_list(body) or [Reference("_LAST_", place)], keyword == "MERGE"
            return [Action("SET", place)]
        self._declare(statement)
        return []

    def _written(self, name: str) -> str:
        def plain(table: str) -> str:
            return table.casefold().removeprefix("work.")

        for output in self.program.outputs:
            if plain(output.name) == plain(name):
                return output.name
        raise refusal("output_unknown", name=name)

    def _declare(self, statement: Statement) -> None:
        keyword, body, program = statement.keyword, statement.body, self.program
        if keyword in ("KEEP", "DROP"):
            items = [(name_of(item), statement.place()) for item in parse(body, "names").children]
            (program.keep if keyword == "KEEP" else program.drop).extend(items)
        elif keyword == "RENAME":
            program.renames += pairs(parse(body, "renames"))
        elif keyword == "WHERE":
            # A second WHERE replaces the first, as in SAS.
            program.where = [self._parse(body, "expression", where=True)]
        elif keyword == "BY":
            program.by = by_list(body)
        elif keyword in ("END", "ELSE", "WHEN", "OTHERWISE"):
            self._statement(body, nested=True) if keyword != "WHEN" else None
            raise refusal("stray", word=keyword)
        elif keyword in self.arrays:
            return
        elif not keyword:
            raise refusal("sas_syntax", near=statement.text[:40])
        elif body.text.startswith("+"):
            raise unsupported("x + y;")
        else:
            raise unsupported(f"CALL {body.keyword}" if keyword == "CALL" else keyword)

    def _if(self, statement: Statement) -> Action:
        """A chain of ELSE IF is one flat choice, however long."""
        action = Action("IF", statement.place())
        while True:
            body, condition, then = (
                statement.body,
                list[Node](),
                re.search(r"\bthen\b", without_strings(statement.body.text), re.I),
            )
            with self.problems.gathering(place=statement.place()):
                tree = self._parse(body, "condition")
                condition = tree.children[:1]
                if not tokens(tree, "THEN"):
                    subsetting = Action("SUBSET", statement.place(), condition[0])
                    action.branches.append(([], [subsetting]))
                    return action if len(action.branches) > 1 else subsetting
            action.branches.append((condition, self._statement(body.rest(then.end()), nested=True) if then else []))
            if not self._next_is("ELSE"):
                return action
            statement = self.waiting.pop().body
            if statement.keyword != "IF":
                action.branches.append(([], self._statement(statement, nested=True)))
                return action

    def _select(self, statement: Statement) -> Action:
        action = Action("SELECT", statement.place())
        with self.problems.gathering(place=statement.place()):
            action.tree = next(iter(self._parse(statement.body, "selector").children), None)
        while self._next_is("WHEN") or self._next_is("OTHERWISE"):
            line = self.waiting.pop()
            conditions, rest = list[Node](), line.body
            if line.keyword == "WHEN":
                rest = line.rest(len(line.text))
                with self.problems.gathering(place=line.place()):
                    tree = self._parse(line.body, "when")
                    conditions = [child for child in tree.children if getattr(child, "type", "") != "REST"]
                    rest = next((line.body.rest(token.start_pos or 0) for token in tokens(tree, "REST")), rest)
            action.branches.append((conditions, self._statement(rest, nested=True)))
        if self._block(statement):
            raise refusal("never_closed", opener="SELECT", closer="END")
        return action
