"""Long formulas cut into pieces between which a line may break.

Neither TeX nor a browser breaks inside a fraction or between brackets that stretch. Where one of those is too wide, it
is rewritten on the line: a/b for a fraction, and brackets of a fixed size.
"""

from gsa.report.maths.tree import Node, parse

_SCRIPT_SIZE = 0.75


def width(node: Node) -> float:
    """An upper estimate, in ems."""
    widths = [width(child) for child in node.children]
    match node.kind:
        case "fraction":
            return max(widths) + 0.3
        case "script":
            return widths[0] + _SCRIPT_SIZE * max(widths[1:]) + 0.1
        case "array":
            columns = range(max(len(row.children) for row in node.children))
            return sum(1 + max(width(row.children[at]) for row in node.children if row.children[at:]) for at in columns)
        case "fence" | "root":
            return sum(widths) + 1
        case "operator":
            return 1.3
    return sum(widths) + sum(0.95 if letter in "mwMW" else 0.8 if letter.isupper() else 0.56 for letter in node.text)


def pieces(latex: str, widest: float) -> list[str]:
    """The formula in pieces of LaTeX that, where they can, start at an operator and are at most `widest` ems wide."""
    found: list[str] = []
    room, after_operator = 0.0, True
    for node in _opened(parse(latex), widest):
        needed = width(node)
        if not found or needed > room or (node.kind == "operator" and not after_operator):
            found.append("")
            room = widest
        found[-1] += node.source + " "
        room -= needed
        after_operator = node.kind == "operator" or node.source.startswith(r"\bigl")
    return found


def _sign(source: str) -> Node:
    return Node("sign", "(", source=source)


def _opened(node: Node, widest: float) -> list[Node]:
    """What a row holds, side by side."""
    if node.kind != "row" or node.styled:
        return _narrowed(node, widest)
    return [piece for child in node.children for piece in _narrowed(child, widest)]


def _bracketed(node: Node, widest: float) -> list[Node]:
    inside = _opened(node, widest)
    return inside if len(inside) == 1 else [_sign(r"\bigl("), *inside, _sign(r"\bigr)")]


def _narrowed(node: Node, widest: float) -> list[Node]:
    """What cannot be rewritten with the same meaning stays whole, however wide."""
    if node.styled or width(node) <= widest - 2:
        return [node]
    match node.kind, node.children:
        case "row", _:
            return _opened(node, widest)
        case "fence", (opening, body, closing):
            return [_sign(rf"\bigl{opening.source or '('}"), *_opened(body, widest), _sign(_ending(opening, closing))]
        case "fraction", (numerator, denominator):
            quotient = [*_bracketed(numerator, widest), _sign(r"\big/"), *_bracketed(denominator, widest)]
            return [_sign(r"\bigl["), *quotient, _sign(r"\bigr]")]
        case "root", (body, degree):
            power = f"1/({degree.source})" if degree.children[1:] else f"1/{degree.source or 2}"
            return [_sign(r"\bigl("), *_opened(body, widest), _sign(rf"\bigr)^{{{power}}}")]
        case "script", (base, below, above) if below.empty and base.source == "e":
            return [_sign(r"\exp\bigl("), *_opened(above, widest), _sign(r"\bigr)")]
        case "script", (base, below, above) if below.empty and base.kind == "fence":
            *before, closing = _narrowed(base, widest)
            return [
                *before,
                Node("script", children=(closing, below, above), source=f"{closing.source}^{above.source}"),
            ]
        case "array", rows:
            cells = [(cell, cell is row.children[-1]) for row in rows for cell in row.children]
            ended = [[*_opened(cell, widest), _sign(r";\quad" if last else r"\quad")] for cell, last in cells]
            return [piece for cell in ended for piece in cell][:-1]
    return [node]


def _ending(opening: Node, closing: Node) -> str:
    """A brace that opens a list of cases needs an end once the cases are on the line."""
    return r"\bigr" + (closing.source or (r"\}" if opening.text == "{" else ")"))
