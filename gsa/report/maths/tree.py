"""A forgiving reader of LaTeX mathematics. A command that it does not know is shown by its name."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from gsa.report.maths.symbols import ACCENTS, LETTERS, OPERATORS, SIGNS

Kind = Literal[
    "italic", "upright", "function", "number", "operator", "sign", "space",
    "row", "fraction", "root", "script", "fence", "accent", "array",
]  # fmt: skip

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)
_TEXT = {"mbox", "text", "textrm", "textit", "textbf", "textsf", "texttt"}
_UPRIGHT = {"mathrm", "operatorname", "mathsf", "mathtt", "mathbf"}
_STYLED = {"mathit", "mathcal", "mathbb", "mathscr", "mathfrak", "boldsymbol", "bm", "ensuremath", "mathop", "mathbin"}
_UNSEEN = re.compile(r"displaystyle|textstyle|scriptstyle|limits|nolimits|allowbreak|rm|it|bf|[bB]igg?[lrm]?|!")
_SPACES = {",", ";", ":", " ", "quad", "qquad"}
_TEXT_COMMANDS = {
    "textbackslash": "\\",
    "textasciitilde": "~",
    "textasciicircum": "^",
    "textless": "<",
    "textgreater": ">",
}


@dataclass(frozen=True)
class Node:
    """A script's children are base, subscript and superscript; a fence's are opening, body and closing."""

    kind: Kind
    text: str = ""
    children: tuple["Node", ...] = ()
    source: str = ""
    styled: bool = False  # by a command such as \mathrm, which its children's source lacks

    @property
    def empty(self) -> bool:
        return not self.text and not self.children


NOTHING = Node("row")


@lru_cache(maxsize=1024)
def parse(latex: str) -> Node:
    return _Reader(latex).row(until=())


def _upright(node: Node) -> Node:
    """The node in roman letters, with neighbours joined into words."""
    children: list[Node] = []
    for child in map(_upright, node.children):
        if node.kind == "row" and children and {children[-1].kind, child.kind} <= {"upright", "number"}:
            before = children.pop()
            child = Node("upright", before.text + child.text, source=f"{before.source} {child.source}")
        children.append(child)
    return replace(node, kind="upright" if node.kind == "italic" else node.kind, children=tuple(children))


class _Reader:
    def __init__(self, latex: str) -> None:
        self.tokens: list[str] = _TOKEN.findall(latex)
        self.at = 0

    def peek(self) -> str:
        while self.at < len(self.tokens) and self.tokens[self.at].isspace():
            self.at += 1
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self) -> str:
        token = self.peek()
        self.at += bool(token)
        return token

    def since(self, start: int, node: Node) -> Node:
        return replace(node, source="".join(self.tokens[start : self.at]).lstrip())

    def row(self, until: tuple[str, ...]) -> Node:
        start, children = self.at, []
        while self.peek() and self.peek() not in until:
            children.append(self.scripted())
        return self.since(start, Node("row", children=tuple(children)))

    def scripted(self) -> Node:
        start = self.at
        base = NOTHING if self.peek() in ("_", "^") else self.atom()
        scripts = {}
        while self.peek() in ("_", "^"):
            position = self.take()
            scripts[position] = self.atom(whole_number=False)
        if not scripts:
            return base
        return self.since(start, Node("script", children=(base, scripts.get("_", NOTHING), scripts.get("^", NOTHING))))

    def atom(self, whole_number: bool = True) -> Node:
        start, token = self.at, self.take()
        if token == "{":
            node = self.row(until=("}",))
            self.take()
        elif token.startswith("\\"):
            node = self.command(token[1:])
        elif token.isdigit():
            while whole_number and self.at < len(self.tokens) and self.tokens[self.at] in "0123456789.":
                token += self.take()
            node = Node("number", token)
        elif token in ("+", "-", "=", "<", ">"):
            node = Node("operator", token.replace("-", "−"))
        elif token == "~":
            node = Node("space", " ")
        else:
            node = Node("italic" if token.isalpha() else "sign", token.replace("'", "′"))
        return self.since(start, node)

    def command(self, name: str) -> Node:
        if name in LETTERS:
            return Node("upright" if name[0].isupper() else "italic", LETTERS[name])
        if name in OPERATORS:
            return Node("operator", OPERATORS[name])
        if name in SIGNS:
            return Node("sign", SIGNS[name])
        if name in _SPACES:
            return Node("space", " ")
        if name in _TEXT:
            return Node("upright", self.words())
        if name in _UPRIGHT:
            return replace(_upright(self.atom()), styled=True)
        if name in _STYLED:
            return replace(self.atom(), styled=True)
        if name in ACCENTS:
            return Node("accent", ACCENTS[name], (self.atom(),))
        if name in ("frac", "dfrac", "tfrac"):
            return Node("fraction", children=(self.atom(whole_number=False), self.atom(whole_number=False)))
        if name == "sqrt":
            degree = self.optional()
            return Node("root", children=(self.atom(), degree))
        if name == "left":
            opening, body = self.delimiter(), self.row(until=(r"\right",))
            self.take()
            return Node("fence", children=(opening, body, self.delimiter()))
        if name == "begin":
            return self.array()
        if _UNSEEN.fullmatch(name):
            return NOTHING
        return Node("function" if name.isalpha() else "upright", name)

    def optional(self) -> Node:
        if self.peek() != "[":
            return NOTHING
        self.take()
        inside = self.row(until=("]",))
        self.take()
        return inside

    def delimiter(self) -> Node:
        node = self.atom()
        return NOTHING if node.text == "." else replace(node, kind="sign")

    def words(self) -> str:
        """An argument in text mode, where spaces count."""
        if (first := self.take()) != "{":
            return first
        depth, words = 1, ""
        while depth and self.at < len(self.tokens):
            token = self.tokens[self.at]
            self.at += 1
            depth += (token == "{") - (token == "}")
            if token not in ("{", "}", "$") and token[1:] not in _TEXT:
                name = token[1:] if token.startswith("\\") else ""
                words += _TEXT_COMMANDS.get(name) or LETTERS.get(name) or name or token
        return words

    def array(self) -> Node:
        if self.words() == "array":
            self.words()  # the columns' alignment
        rows, cells = [], []
        while True:
            cells.append(self.row(until=("&", "\\\\", r"\end")))
            ending = self.take()
            if ending != "&":
                rows.append(Node("row", children=tuple(cells)))
                cells = []
                self.optional()
            if ending in (r"\end", ""):
                self.words()
                return Node("array", children=tuple(rows))
