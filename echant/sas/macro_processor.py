"""Run the macro language. What comes out is statements, calls of echant's macros, and remarks for the log."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from echant import limits
from echant.errors import EchantError, Place, Problem, Problems, nearest, problem, refusal
from echant.macros.registry import NAMES
from echant.sas.macro_functions import FUNCTIONS, evaluate
from echant.sas.macro_scanner import NAME, OTHER_STATEMENTS, Node, Scanner
from echant.sas.syntax import unsupported
from echant.sas.text import STRING, MacroCall, Statement, Traced, split, unmask, unquote, without_strings

Event = Statement | MacroCall | Problem
# From a path as the program spells it to a name for messages and the text; None if there is no such file.
Includer = Callable[[str], tuple[str, str] | None]
ORIGINALS = ("cube", "fastcube", "exe_cube", "echant_strat")
ORIGINAL_FILE = re.compile(
    r"(macros?.?)?(fast.?cube|exe.?cube|cube|echant.?strat)(.?(v?\d+|macros?|insee))*(\.sas)?", re.I
)
OTHER_FUNCTIONS = re.compile(
    r"q?(sysfunc|scan|substr|upcase|cmpres|left|trim)|sys\w+|sym\w+|nrb?quote|superq|unquote|index"
)


class _Limit(EchantError):
    """Ends the whole expansion."""


@dataclass
class _Macro:
    file: str
    source: str
    node: Node
    positional: list[str]
    defaults: dict[str, list[Node]]
    body: list[Node] | None = None


def _keyword(argument: str) -> tuple[str | None, str]:
    found = re.match(rf"({NAME})\s*=(.*)", argument, re.DOTALL | re.ASCII)
    return (found[1].lower(), found[2].strip()) if found else (None, argument)


class Processor:
    """`settings` are macro variables from the command line: each replaces the program's first %LET of it."""

    def __init__(self, include: Includer, settings: Mapping[str, str], problems: Problems) -> None:
        self.include, self.problems = include, problems
        self.scopes = [{name.lower(): value for name, value in settings.items()}]
        self.pinned, self.unused = set(self.scopes[0]), set(self.scopes[0])
        self.macros: dict[str, _Macro] = {}
        self.events: list[Event] = []
        self.pending = Traced()
        self.file = self.source = ""
        self.via: str | None = None
        self.including: list[str] = []
        self.depth = self.turns = self.characters = 0

    def run(self, file: str, source: str) -> list[Event]:
        try:
            self._file(file, source)
            self._flush(None)
        except _Limit as limit:
            self.problems += limit.problems
        except RecursionError:
            self.problems.add("too_deep", limit=limits.NESTING, place=Place(file))
        return self.events

    def _file(self, file: str, source: str) -> None:
        outer, self.file, self.source = (self.file, self.source), file, source
        self.including.append(file)
        try:
            nodes = Scanner(file, source).program()
        except EchantError as error:
            raise _Limit(*error.problems) from None
        self._expand(nodes, None)
        self.including.pop()
        self.file, self.source = outer

    def _place(self, node: Node) -> Place:
        return Place(self.file, node.line, self.via)

    def _flush(self, before: Place | None) -> None:
        """Turn the text so far into statements. A last one without semicolon is a fault, unless it is RUN."""
        text, source, self.pending = self.pending.text, self.pending, Traced()
        pieces = list(split(text, ";"))
        self.events += [Statement(piece, source, offset) for offset, piece in pieces[:-1] if piece]
        offset, last = pieces[-1]
        if last and (before or last.lower() not in ("run", "quit")):
            self.problems.add("no_semicolon", near=" ".join(last.split())[:60], place=source.place(offset))

    def _remark(self, code: str, node: Node, **facts: object) -> None:
        if without_strings(self.pending.text[-200:]).rstrip().endswith(";"):
            self._flush(self._place(node))
        self.events.append(problem(code, place=self._place(node), **facts))

    def _emit(self, text: str, node: Node, out: Traced | None) -> None:
        self.characters += len(text) + 1
        if self.characters > limits.MACRO_TEXT:
            raise _Limit(problem("macro_text_limit", limit=limits.MACRO_TEXT, place=self._place(node)))
        (self.pending if out is None else out).add(unmask(text) if out is None else text, self._place(node))

    def _turn(self, node: Node) -> None:
        self.turns += 1
        if self.turns > limits.MACRO_ITERATIONS:
            raise _Limit(problem("macro_loop_limit", limit=limits.MACRO_ITERATIONS, place=self._place(node)))

    def _expand(self, nodes: list[Node], out: Traced | None) -> None:
        """Write to `out`, or to the program itself."""
        for node in nodes:
            if node.kind == "text":
                self._emit(node.text, node, out)
                continue
            try:
                getattr(self, f"_{node.kind}")(node, out)
            except _Limit:
                raise
            except EchantError as error:
                self.problems += [replace(found, place=found.place or self._place(node)) for found in error.problems]
                if len(self.problems) > limits.STEPS:
                    raise _Limit() from None
                if node.kind in ("reference", "call") and (
                    out is not None or self.pending.text.rstrip()[-1:] not in ";"
                ):
                    # A stand-in keeps one fault from breaking the statement around it.
                    self._emit("1", node, out)

    def _traced(self, nodes: list[Node]) -> Traced:
        out = Traced()
        self._expand(nodes, out)
        return out

    def _text(self, node: Node, part: str = "text") -> str:
        return self._traced(node.parts.get(part, [])).text.strip()

    def _set(self, name: str, value: str, node: Node) -> None:
        if not re.fullmatch(NAME, name, re.ASCII):
            raise refusal("macro_syntax", word=f"%{node.kind.upper()} {name[:40]}")
        if len(value) > limits.MACRO_VALUE:
            raise _Limit(problem("macro_text_limit", limit=limits.MACRO_VALUE, place=self._place(node)))
        name = name.lower()
        scope = next((scope for scope in reversed(self.scopes) if name in scope), self.scopes[-1])
        if scope is self.scopes[0] and name in self.pinned:
            self.pinned.remove(name)
            self._remark("let_replaced", node, name=name, value=scope[name])
        else:
            scope[name] = value

    def _get(self, name: str) -> str | None:
        self.unused.discard(name.lower())
        return next((scope[name.lower()] for scope in reversed(self.scopes) if name.lower() in scope), None)

    def _reference(self, node: Node, out: Traced | None) -> None:
        """Each pass turns && into & and resolves the rest, until nothing is left to resolve."""
        text, unknown = node.text, list[str]()

        def resolve(found: re.Match[str]) -> str:
            value = "&" if found[0] == "&&" else self._get(found[1])
            if value is None:
                unknown.append(found[1])
            return found[0] if value is None else value

        for _ in range(limits.NESTING):
            before, unknown[:] = text, []
            text = re.sub(rf"&&|&({NAME})\.?", resolve, text, flags=re.ASCII)
            if len(text) > 2 * limits.MACRO_VALUE:
                raise _Limit(problem("macro_text_limit", limit=limits.MACRO_VALUE, place=self._place(node)))
            if text == before or "&&" not in before:
                break
        if unknown and not node.lenient:
            known = [name for scope in self.scopes for name in scope]
            raise refusal("unknown_reference", name=unknown[0], nearest=nearest(unknown[0], known))
        if unknown:
            self.events.append(problem("reference_left", name=unknown[0], place=self._place(node)))
        self._emit(text, node, out)

    def _quote(self, node: Node, out: Traced | None) -> None:
        self._expand(node.parts["text"], out)

    def _let(self, node: Node, out: Traced | None) -> None:
        name, equal, value = self._text(node).partition("=")
        self._set(name.strip() if equal else "", value.strip().replace("\n", " "), node)

    def _put(self, node: Node, out: Traced | None) -> None:
        parts = [replace(part, lenient=True) for part in node.parts["text"]]
        text = re.sub(rf"&=({NAME})", lambda name: f"{name[1].upper()}={self._get(name[1])}", self._traced(parts).text)
        self._remark("put", node, text=unmask(text).strip())

    def _global(self, node: Node, out: Traced | None) -> None:
        for name in self._text(node).split():
            if not re.fullmatch(NAME, name, re.ASCII):
                raise refusal("macro_syntax", word=f"%{node.kind.upper()} {name[:40]}")
            self.scopes[0 if node.kind == "global" else -1].setdefault(name.lower(), "")

    _local = _global

    def _if(self, node: Node, out: Traced | None) -> None:
        self._expand(node.parts.get("then" if evaluate(self._text(node, "condition")) else "else", []), out)

    def _turns(self, node: Node) -> Iterator[None]:
        name, _, first = self._text(node, "start").partition("=")
        if "to" in node.parts:
            name, last, step = name.strip(), evaluate(self._text(node, "to")), evaluate(self._text(node, "by") or "1")
            self._set(name, str(value := evaluate(first)), node)
            if not step:
                raise refusal("macro_syntax", word="%BY 0")
            while (last - value) * step >= 0:
                yield
                self._set(name, str(value := evaluate(self._get(name) or "") + step), node)
        elif name:
            raise refusal("macro_syntax", word="%DO")
        elif "while" in node.parts:
            while evaluate(self._text(node, "while")):
                yield
        else:
            yield
            while "until" in node.parts and not evaluate(self._text(node, "until")):
                yield

    def _do(self, node: Node, out: Traced | None) -> None:
        for _ in self._turns(node):
            self._turn(node)
            self._expand(node.parts["body"], out)

    def _include(self, node: Node, out: Traced | None) -> None:
        text = unmask(self._text(node))
        if not re.fullmatch(rf"(?:(?:{STRING})\s*)+(?:/[\w\s=]*)?", text):
            raise unsupported(f"%INCLUDE {text[:40]}")
        for path in map(unquote, re.findall(STRING, text)):
            self._turn(node)
            if (found := self.include(path)) is None:
                if not ORIGINAL_FILE.fullmatch(re.split(r"[/\\]", path)[-1]):
                    raise refusal("include_missing", path=path)
                self._remark("original_skipped", node, name=path)
            elif found[0] in self.including or len(self.including) > limits.NESTING:
                chain = " → ".join([*self.including, found[0]])
                raise _Limit(problem("include_cycle", chain=chain, limit=limits.NESTING, place=self._place(node)))
            else:
                self._file(*found)

    def _define(self, node: Node, out: Traced | None) -> None:
        if node.text in ORIGINALS:
            self._remark("original_skipped", node, name=f"%{node.text.upper()}")
            return
        if option := re.search(
            r"\b(parmbuff|pbuff|minoperator|cmd|stmt)\b", without_strings(self._text(node, "options")), re.I
        ):
            raise unsupported(f"%MACRO / {option[0].upper()}")
        macro = _Macro(self.file, self.source, node, [], {})
        # Defaults are resolved at each call, so the list is cut on its own commas only.
        groups: list[list[Node]] = [[]]
        depth = 0
        for part in node.parts.get("parameters", []):
            pieces = part.text.split(",") if part.kind == "text" and not depth and part.text[0] not in "'\"" else None
            depth += (part.text == "(") - (part.text == ")")
            for i, piece in enumerate(pieces or [part.text]):
                groups += [[]] * bool(i)
                groups[-1] = [*groups[-1], replace(part, text=piece)]
        for group in groups:
            at = next((i for i, part in enumerate(group) if "=" in part.text), len(group))
            name, equal, value = "".join(part.text for part in group[: at + 1]).partition("=")
            if equal:
                macro.defaults[name.strip().lower()] = [replace(group[at], text=value), *group[at + 1 :]]
            elif name.strip():
                macro.positional.append(name.strip().lower())
        self.macros[node.text] = macro

    def _call(self, node: Node, out: Traced | None) -> None:
        name, macro = node.text, self.macros.get(node.text)
        if not (macro or name in FUNCTIONS or name.upper() in NAMES):
            if OTHER_FUNCTIONS.fullmatch(name) or name in OTHER_STATEMENTS:
                raise unsupported(f"%{name.upper()}")
            if not node.lenient:
                raise refusal("unknown_macro", name=name, names=NAMES, nearest=nearest(name, [*self.macros, *NAMES]))
            self.events.append(problem("reference_left", name=f"%{name}", place=self._place(node)))
            self._emit(f"%{name}", node, out)
        elif macro and "parameters" not in macro.node.parts:
            self._invoke(macro, node, [], out)
        else:
            traced = self._traced(node.parts.get("arguments", []))
            arguments = list(split(traced.text, ","))
            if macro:
                self._invoke(macro, node, [text for _, text in arguments] if traced.text.strip() else [], out)
            elif name in FUNCTIONS:
                least, most, function = FUNCTIONS[name]
                if not least <= len(arguments) <= most:
                    raise refusal("argument_count", name=f"%{name.upper()}", least=least, most=most)
                self._emit(function(*(text for _, text in arguments)), node, out)
            else:
                self._echant(node, [(traced.place(at), text) for at, text in arguments if text], out)
            return
        if "arguments" in node.parts:
            self._expand([Node("text", node.line, "("), *node.parts["arguments"], Node("text", node.line, ")")], out)

    def _echant(self, node: Node, arguments: list[tuple[Place, str]], out: Traced | None) -> None:
        if out is not None:
            raise refusal("macro_syntax", word=f"%{node.text.upper()}")
        call = MacroCall(node.text, self._place(node), {}, {})
        for place, argument in arguments:
            key, value = _keyword(argument)
            if key is None or key.upper() in call.values:
                self.problems.add(
                    "positional" if key is None else "repeated_key", value=unmask(argument)[:40], key=key, place=place
                )
            else:
                call.values[key.upper()], call.places[key.upper()] = unmask(value), place
        self._flush(call.place)
        self.events.append(call)

    def _invoke(self, macro: _Macro, node: Node, arguments: list[str], out: Traced | None) -> None:
        self._turn(node)
        if self.depth >= limits.NESTING:
            raise _Limit(problem("macro_depth_limit", name=node.text, limit=limits.NESTING, place=self._place(node)))
        scope, unnamed = dict.fromkeys(macro.positional, ""), iter(macro.positional)
        for argument in arguments:
            key, value = _keyword(argument)
            if (key := key or next(unnamed, None)) not in (*macro.positional, *macro.defaults):
                guess = nearest(key or "", [*macro.positional, *macro.defaults])
                raise refusal("unknown_argument", value=unmask(argument)[:40], macro=node.text, nearest=guess)
            scope[key or ""] = value.replace("\n", " ")
        outer = self.file, self.source, self.via
        self.depth += 1
        self.scopes.append(scope)
        try:
            for key, default in macro.defaults.items():
                scope[key] = scope[key] if key in scope else self._traced(default).text.strip()
            self.via = f"%{node.text}, {self.file}:{node.line}" if self.depth == 1 else self.via
            self.file, self.source = macro.file, macro.source
            if macro.body is None:
                macro.body = Scanner(macro.file, macro.source, macro.node.span).program()
                # Like SAS, drop the blanks around a body: it may stand for a part of a name.
                for end in (0, -1):
                    while macro.body and macro.body[end].kind == "text" and macro.body[end].text.isspace():
                        del macro.body[end]
            self._expand(macro.body, out)
        finally:
            self.file, self.source, self.via = outer
            self.depth -= 1
            self.scopes.pop()
